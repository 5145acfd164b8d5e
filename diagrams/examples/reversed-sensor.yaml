cellwire: 1
description: A diagram with a planted fault, to find with the debugger.
dt: 1 s
duration: 1 h

params:
  cell: demo

blocks:
  load:      {type: Steps, times: [0, 5 min], values: [0 A, 2 A]}
  battery:   {type: Battery, cell: $cell, initial_soc: 0.8}
  ammeter:   {type: Sensor, noise: 2 mA, gain_error: -2}
  voltmeter: {type: Sensor, noise: 1 mV}
  ekf:       {type: EKF, cell: $cell, initial_soc: 0.8}
  error:     {type: ErrorMetrics}

wires:
  - load -> battery.current, ammeter
  - ammeter -> ekf.current
  - battery.voltage -> voltmeter -> ekf.voltage
  - ekf.soc -> error.estimate
  - battery.soc -> error.truth

record: [battery.soc, ekf.soc, error.rmse]

plots:
  - {title: State of charge, signals: [ekf.soc, battery.soc]}
