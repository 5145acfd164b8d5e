"""The default estimator: Kalman filters that compete over the SoC and over the cell's past."""

from __future__ import annotations

import math

import numpy as np

from cellwire.blocks.cell_model import flushed, is_present
from cellwire.blocks.estimators.base import Estimator
from cellwire.blocks.estimators.mixture import Mixture
from cellwire.solver import Array, derived, outport, param, state

# A filter's state is [soc, v1 .. vn] and then these, which are counted from its end.
_HYSTERESIS, _OFFSET, _CAPACITY, _BIAS, _FAST, _SLOW = range(-6, 0)

# Every constant below is in C rates, shares or seconds, so it holds for any cell and any dt.
_OFFSET_STD = 0.015
_OFFSET_DRIFT_IN_AN_HOUR = 0.0015
_CAPACITY_STD = 0.005
_FAST_STD, _SLOW_STD = 0.1, 0.15
_COUNT_STD = 0.001
_LEAST_SOC_STD = 0.002
# Model errors fade as SoC moves on by these amounts. At rest they hardly do, so a long rest on a
# plateau is not mistaken for many independent measurements.
_BIAS_REACH, _RESISTANCE_REACH = 0.2, 0.3
_BIAS_LASTS = 36_000.0
_NOISE_LASTS = 20.0
_FAST_TAU = 5.0
_TAIL = 3.0
"""The degrees of freedom of the Student's t that the innovations follow."""

# What the cell may have been doing before the start: its mean load and that load's deviation, and
# its hysteresis state and that state's deviation.
_PASTS = ((0.0, 0.0, -0.4, 0.7), (0.4, 0.5, -0.7, 0.4), (-0.4, 0.3, 0.7, 0.4))
_RESTING, _DISCHARGING, _CHARGING = range(3)
_FILTERS_FOR_A_PAST = 12
_ODDS_OF_FULL = 0.05
"""One more filter starts at exactly full, where a charger leaves a cell."""
_SCAN_STEPS = 200
_MERGE_EVERY = 20
_ADAPTING_TIME = 300.0
_DOUBTING_TIME = 100.0
_LOST = 4.0


class FilterBank(Estimator):
    """Extended Kalman filters spread over SoC and weighted by likelihood. It needs no tuning.

        voltage = ocv(soc) + m h - (1 + a) fast drop - (1 + b) slow drop + bias + noise
        true current = current - offset

    Each filter estimates the sensor's offset and the model's errors a, b and bias beside the SoC,
    and takes their sizes from the cell's voltage_error. The first voltage decides where the
    filters start, for a cell that was resting, discharging or charging. Filters that lose are
    dropped and those that agree are merged; if all are wrong for minutes, the bank starts again.
    """

    initial_soc_std: float = param(0.25, gt=0, le=1, doc="How far off initial_soc may be.")
    soc_std: float = outport("1", doc="The standard deviation of the estimate's error.")
    current_offset: float = outport("A", doc="What the current sensor is believed to add.")

    bank: Mixture = state()
    searching: bool = state(True, doc="Whether the next voltage spreads the filters afresh.")
    fresh: bool = state(doc="Whether this tick's voltage did.")
    guess_std: float = state()
    noise_scale: float = state(1.0, doc="How much noisier the voltage is than the cell states.")
    doubt: float = state(doc="The recent mean innovation, in standard deviations.")
    last_current: float = state(unit="A")
    ticks: int = state()

    _expected: Array = derived(fixed=True)
    _spread: Array = derived(fixed=True)
    _noise: Array = derived(fixed=True)
    _jacobian: Array = derived(fixed=True)
    _kept: Array = derived(fixed=True)
    _added: Array = derived(fixed=True)
    _costs: Array = derived(fixed=True)

    def setup(self) -> None:
        super().setup()
        most, size = len(_PASTS) * _FILTERS_FOR_A_PAST + 1, len(self.x) - _HYSTERESIS
        self.bank = Mixture(most, size)
        self._expected, self._spread, self._noise = np.zeros((3, most))
        self._jacobian, self._kept, self._added = np.zeros((3, size))
        self._costs = np.zeros(_SCAN_STEPS + 1)
        self.guess_std = self.initial_soc_std if self.has_guess else math.inf
        self.has_guess = True
        self.bank.count, self.bank.weights[0] = 1, 1.0
        self._plant(0, self.x[0], min(self.guess_std, math.sqrt(1 / 12)), _RESTING)

    def predict(self) -> None:
        model, bank = self.model, self.bank
        # Between sparse samples the current may have changed at any moment.
        unseen = (self.held_current - self.last_current) * max(self.dt - 1, 0.0)
        miscount = (unseen / (3600 * model.capacity)) ** 2 / 12
        for m in range(bank.count):
            self._advance(m, miscount)
        self.span.add(self.held_current * self.dt / 3600)
        self.last_current = self.held_current
        self._summarise()

    def expect(self) -> float:
        self.fresh = self.searching and is_present(self.voltage)
        if self.fresh:
            self._spread_filters()
        voltage = 0.0
        for m in range(self.bank.count):
            self._linearise(m)
            voltage += self.bank.weights[m] * self._expected[m]
        return voltage

    def correct(self) -> None:
        bank = self.bank
        if not self.fresh:
            self._adapt()
        for m in range(bank.count):
            self._weigh(m)
        self.ticks += 1
        if self.ticks % _MERGE_EVERY == 0:
            self._merge()
        bank.reweigh()
        self._summarise()

    def report(self) -> None:
        self.soc_std = math.sqrt(self.bank.variance(0) + _LEAST_SOC_STD**2)
        self.current_offset = self.bank.mean(_OFFSET)

    def _summarise(self) -> None:
        for index in range(self.x.shape[0]):
            self.x[index] = self.bank.mean(index)

    def _locate(self, soc: float) -> None:
        self.model.locate(soc, self.held_temperature)
        self.model.override(self.parameters)

    def _confine_filter(self, x: Array) -> None:
        x[_HYSTERESIS] = min(max(x[_HYSTERESIS], -1.0), 1.0)
        for index in (_FAST, _SLOW, _CAPACITY):
            x[index] = min(max(flushed(x[index]), -0.9), 10.0)
        if self.clip:
            x[0] = min(max(x[0], -0.02), 1.0)

    def _advance(self, m: int, miscount: float) -> None:
        model, x, kept, added = self.model, self.bank.means[m], self._kept, self._added
        self._locate(x[0])
        current = self.held_current - x[_OFFSET]
        used = model.soc_used(current, self.dt)
        model.advance(x, current, self.dt)
        x[0] -= used * x[_CAPACITY]
        self.bank.couple(m, 0, _OFFSET, self.dt / (3600 * model.capacity))
        self.bank.couple(m, 0, _CAPACITY, -used)

        for index in range(model.decay.shape[0]):
            kept[index] = model.decay[index]
        kept[_HYSTERESIS] = model.hysteresis_kept(current, self.dt)
        x[_HYSTERESIS] *= kept[_HYSTERESIS]
        x[_HYSTERESIS] -= math.copysign(1 - kept[_HYSTERESIS], current)
        kept[_OFFSET] = kept[_CAPACITY] = 1.0
        added[0] = _COUNT_STD**2 * abs(used) + miscount
        added[_OFFSET] = (_OFFSET_DRIFT_IN_AN_HOUR * model.capacity) ** 2 * self.dt / 3600
        self._fade(x, _BIAS, 1.0, abs(used) / _BIAS_REACH + self.dt / _BIAS_LASTS)
        self._fade(x, _FAST, _FAST_STD, abs(used) / _RESISTANCE_REACH)
        self._fade(x, _SLOW, _SLOW_STD, abs(used) / _RESISTANCE_REACH)
        self.bank.diffuse(m, kept, added)
        self._confine_filter(x)

    def _fade(self, x: Array, index: int, std: float, amount: float) -> None:
        """Step an error that wanders about 0 with this deviation."""
        kept = self._kept[index] = 1 / (1 + amount)
        self._added[index] = (1 - kept * kept) * std * std
        x[index] = flushed(kept * x[index])

    def _linearise(self, m: int) -> None:
        """Set the voltage that filter m expects, that voltage's variance, and the noise."""
        model, x, jacobian = self.model, self.bank.means[m], self._jacobian
        self._locate(x[0])
        fast, slow = model.r0 * (self.held_current - x[_OFFSET]), 0.0
        for j in range(model.r.shape[0]):
            if model.tau[j] < _FAST_TAU:
                fast, jacobian[1 + j] = fast + x[1 + j], -1 - x[_FAST]
            else:
                slow, jacobian[1 + j] = slow + x[1 + j], -1 - x[_SLOW]
        ocv, error = model.ocv(x[0])[0], model.voltage_error
        slope = self.slope = self._secant(x[0], self.bank.covariances[m, 0, 0])
        # A fit's residual flatters it. On another day the OCV also sits a little to one side.
        lasting = (1.5 * error) ** 2 + (3e-4 * ocv) ** 2 + (0.003 * slope) ** 2
        # A circuit is fitted to discharges, and follows a long charge less well.
        charging = 0.5 * min(slow, 0.0) * max(x[_HYSTERESIS], 0.0) * (1 + 3 * x[0] ** 4)
        bias = math.sqrt(lasting + (0.02 * fast) ** 2 + (0.05 * slow) ** 2 + charging**2)
        jacobian[0], jacobian[_OFFSET], jacobian[_BIAS] = slope, model.r0, bias
        jacobian[_HYSTERESIS] = model.hysteresis_voltage
        jacobian[_FAST], jacobian[_SLOW] = -fast, -slow
        lift = model.hysteresis_voltage * x[_HYSTERESIS] + bias * x[_BIAS]
        self._expected[m] = ocv + lift - fast * (1 + x[_FAST]) - slow * (1 + x[_SLOW])
        self._spread[m] = self.bank.project(m, jacobian)
        self._noise[m] = error * error + (0.05 * fast) ** 2 + (0.15 * slow) ** 2 + charging**2

    def _secant(self, soc: float, variance: float) -> float:
        """The OCV's slope across the filter's own doubt, which a local flat or kink cannot fool."""
        reach = max(math.sqrt(3 * max(variance, 0.0)), 0.001)
        low, high = soc - reach, min(soc + reach, max(soc, 1.0) + 0.001)
        return (self.model.ocv(high)[0] - self.model.ocv(low)[0]) / (high - low)

    def _weigh(self, m: int) -> None:
        """Correct filter m, and credit it with how well it predicted."""
        innovation = self.voltage - self._expected[m]
        # An error that lasts for n samples says as little as noise of n times its variance.
        samples = max(1.0, _NOISE_LASTS / self.dt)
        noise = self._noise[m] * samples * self.noise_scale
        variance = self._spread[m] + noise
        surprise = innovation * innovation / variance
        cost = (_TAIL + 1) * math.log1p(surprise / _TAIL) + math.log(variance / noise)
        cost += math.log(self._noise[m]) / (1.0 if self.fresh else samples)
        self.bank.log_weights[m] -= cost / 2
        self.bank.correct(m, innovation, variance * max(1.0, (_TAIL + surprise) / (_TAIL + 1)))
        self._confine_filter(self.bank.means[m])

    def _adapt(self) -> None:
        """Follow the size of the innovations, and notice when they stay far to one side."""
        size, side = 0.0, 0.0
        for m in range(self.bank.count):
            x, weight = self.bank.means[m], self.bank.weights[m]
            error, variance = self.voltage - self._expected[m], self._spread[m] + self._noise[m]
            size += weight * min(error * error / variance, 25 * self.noise_scale)
            # Under load near empty the voltage may collapse though the SoC is right.
            knee = self.model.polarisation(x, self.held_current) * (1 - x[0]) ** 4
            error /= math.sqrt(variance + knee * knee)
            side += weight * min(max(error, -2 * _LOST), 2 * _LOST)
        scale = self.noise_scale + (size - self.noise_scale) * self.dt / (self.dt + _ADAPTING_TIME)
        self.noise_scale = min(max(scale, 1.0), 1e4)
        self.doubt = flushed(self.doubt + (side - self.doubt) * min(self.dt / _DOUBTING_TIME, 0.2))
        if abs(self.doubt) > _LOST:
            self.searching, self.guess_std = True, 0.25

    def _merge(self) -> None:
        """Join the filters that agree on both the SoC and the polarisation."""
        bank = self.bank
        for m in range(bank.count):
            for other in range(m):
                a, b = bank.means[m], bank.means[other]
                variance = min(bank.covariances[m, 0, 0], bank.covariances[other, 0, 0])
                apart = self.model.polarisation(a, 0.0) - self.model.polarisation(b, 0.0)
                if (a[0] - b[0]) ** 2 < 0.1 * variance and apart * apart < self._noise[m]:
                    bank.merge(m, other)

    def _spread_filters(self) -> None:
        """For each past, put filters evenly over the SoC range that could give this voltage."""
        bank, guess = self.bank, self.x[0]
        for past in range(len(_PASTS)):
            first = past * _FILTERS_FOR_A_PAST
            low, high = self._plausible_range(first, past, guess)
            width = (high - low) / _FILTERS_FOR_A_PAST
            for m in range(first, first + _FILTERS_FOR_A_PAST):
                self._plant(m, low + (m - first + 0.5) * width, 0.6 * width, past)
                bank.log_weights[m] = math.log(width * self._odds(past))
        bank.count = bank.means.shape[0]
        self._plant(bank.count - 1, 1.0, _LEAST_SOC_STD, _RESTING)
        bank.log_weights[bank.count - 1] = math.log(_ODDS_OF_FULL)
        for m in range(bank.count):
            bank.log_weights[m] -= ((bank.means[m, 0] - guess) / self.guess_std) ** 2 / 2
        bank.reweigh()
        self.searching, self.doubt, self.noise_scale = False, 0.0, 1.0

    def _plausible_range(self, m: int, past: int, guess: float) -> tuple[float, float]:
        """Scan the whole range of SoC, with filter m as scratch."""
        costs, step = self._costs, 1 / _SCAN_STEPS
        for k in range(_SCAN_STEPS + 1):
            self._plant(m, k * step, step / 2, past)
            self._linearise(m)
            variance = self._spread[m] + 9 * self._noise[m]
            costs[k] = (self.voltage - self._expected[m]) ** 2 / variance + math.log(variance)
            costs[k] += ((k * step - guess) / self.guess_std) ** 2
        low, high, limit = 1.0, 0.0, costs.min() + 9
        for k in range(_SCAN_STEPS + 1):
            if costs[k] <= limit:
                low, high = min(low, k * step), k * step
        return max(low - step / 2, 0.0), min(high + step / 2, 1.0)

    def _odds(self, past: int) -> float:
        """How likely a past is beforehand, given the present current."""
        rate = self.held_current / self.model.capacity
        if past == _RESTING:
            return 0.03 + 0.3 * math.exp(-((rate / 0.05) ** 2) / 2)
        if past == _CHARGING:
            return 0.2 if rate < -0.05 else 0.01
        return 1.0

    def _plant(self, m: int, soc: float, std: float, past: int) -> None:
        """Start filter m at this SoC."""
        model, x, P = self.model, self.bank.means[m], self.bank.covariances[m]
        load, load_std, hysteresis, hysteresis_std = _PASTS[past]
        self._locate(soc)
        x.fill(0.0)
        P.fill(0.0)
        x[0], P[0, 0] = soc, std * std
        P[_OFFSET, _OFFSET] = (_OFFSET_STD * model.capacity) ** 2
        P[_CAPACITY, _CAPACITY], P[_BIAS, _BIAS] = _CAPACITY_STD**2, 1.0
        P[_FAST, _FAST], P[_SLOW, _SLOW] = _FAST_STD**2, _SLOW_STD**2
        # A cell near full has been charged, and cannot have been discharging for long.
        charged = math.exp(-model.hysteresis_rate * max(1 - soc, 0.0))
        x[_HYSTERESIS] = hysteresis + (1 - hysteresis) * charged
        P[_HYSTERESIS, _HYSTERESIS] = (hysteresis_std * (1 - charged)) ** 2
        seconds = 3600 * max(soc if past == _CHARGING else 1 - soc, 0.0)
        at_1c = self._jacobian
        for j in range(model.r.shape[0]):
            tau = max(model.tau[j], self.dt / 10)
            at_1c[j] = -model.r[j] * model.capacity * math.expm1(-seconds / tau)
            x[1 + j] = load * at_1c[j]
            for k in range(j + 1):
                P[1 + j, 1 + k] = P[1 + k, 1 + j] = load_std**2 * at_1c[j] * at_1c[k]
            # The load swings about its mean, and a faster pair follows more of that.
            P[1 + j, 1 + j] *= 1 + 0.25 * math.sqrt(300 / tau)
