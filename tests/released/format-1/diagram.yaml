cellwire: 1
description: A simulated bench that uses every section.
dt: 500 ms
duration: 20 s
seed: 7
params: {cell: cell.yaml, guess: 0.6}
blocks:
  load: {type: Log, path: load.csv, sign: discharge-positive}
  cold: {type: Constant, value: 10 degC}
  battery: {type: Battery, cell: $cell, initial_soc: 0.8}
  stack: {type: ./stack.yaml, guess: $guess, cell: $cell, dt: 1 s}
  pair: {type: Mux}
wires:
  - load.current -> battery.current, stack.current
  - cold -> battery.temperature
  - battery.voltage -> stack.voltage, pair.u1
  - battery.soc -> pair.u2
record: [pair.y, stack.soc, stack/meter.y]
plots:
  - {title: State of charge, signals: [stack.soc, battery.soc], band: stack/ekf.soc_std}
