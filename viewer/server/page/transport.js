// Moving through time: the buttons, the slider and the clock.

import { find, seconds, setText } from "./dom.js";
import { act, latest, onState, session } from "./session.js";

const SECONDS_FOR_WHOLE_RUN = 30;
const LONGEST_FRAME_S = 0.25;

const [slider, clock, playButton] = ["#slider", "#time", "#play"].map(find);
let playing = null;
let isSliding = false;

function pause() {
  playing = null;
  playButton.ariaPressed = "false";
}

export function move(action, parameters) {
  pause();
  return act(action, parameters);
}

export const goto = latest((time) => move("goto", { time }));

export async function togglePlay() {
  if (playing) return pause();
  const turn = (playing = Symbol());
  playButton.ariaPressed = "true";
  if (session.state.finished) await act("goto", { time: 0 });
  let [owed, last] = [0, performance.now()];
  while (playing === turn) {
    const now = await new Promise(requestAnimationFrame);
    const speed = Number(find("#speed").value) || session.state.end / SECONDS_FOR_WHOLE_RUN || 1;
    owed += (Math.min((now - last) / 1000, LONGEST_FRAME_S) * speed) / session.state.dt;
    last = now;
    if (owed < 1 || playing !== turn) continue;
    const hasMoved = await act("play", { ticks: Math.floor(owed) });
    owed %= 1;
    const { finished, failure, note } = session.state;
    if (playing === turn && (!hasMoved || finished || failure || note)) pause();
  }
}

playButton.onclick = togglePlay;
find("#start").onclick = () => goto(0);
find("#back").onclick = () => move("step", { ticks: -1 });
find("#step").onclick = () => move("step", { ticks: 1 });
find("#next-block").onclick = () => move("step_block");
find("#continue").onclick = () => move("resume");
find("#reverse").onclick = () => move("resume", { backwards: true });

slider.oninput = () => goto(slider.valueAsNumber * session.state.dt);
slider.onpointerdown = () => (isSliding = true);
slider.onpointerup = slider.onpointercancel = () => (isSliding = false);

clock.onfocus = () => clock.select();
clock.onblur = () => (clock.value = seconds(session.state.time));
clock.onkeydown = async (event) => {
  if (event.key === "Enter" && (await move("goto", { time: clock.value }))) clock.blur();
};

onState((state) => {
  slider.max = Math.round(state.end / state.dt);
  if (!isSliding) slider.value = state.tick;
  if (document.activeElement !== clock) clock.value = seconds(state.time);
  setText(find("#extent"), `of ${seconds(state.end)} · tick ${state.tick.toLocaleString("en")}`);
});
