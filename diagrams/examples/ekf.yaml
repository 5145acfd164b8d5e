cellwire: 1
description: An EKF finds the charge of a simulated cell from a wrong start.
dt: 1 s
duration: 2 h
seed: 0

params:                 # used as $name, and changed with --set name=value
  guess: 0.7
  cell:                 # or the path of a cell file, or the name of a bundled cell
    capacity: 4.9 Ah
    r0: 24 mohm
    rc: [{r: 15 mohm, c: 1000 F}, {r: 1.5 mohm, c: 2500 F}]
    ocv: {soc: [0, 0.5, 1], voltage: [3.5, 3.72, 4.13]}

blocks:
  load:    {type: Pulse, amplitude: 4 A, period: 1000 s, duty: 0.4}
  battery: {type: Battery, cell: $cell, initial_soc: 0.98}
  meter:   {type: Sensor, noise: 1 mV}
  ekf:     {type: EKF, cell: $cell, initial_soc: $guess}
  error:   {type: ErrorMetrics}

wires:
  - load -> battery.current, ekf.current
  - battery.voltage -> meter -> ekf.voltage
  - ekf.soc -> error.estimate
  - battery.soc -> error.truth

record: [battery.soc, ekf.soc, error.rmse]

plots:
  - {title: State of charge, signals: [ekf.soc, battery.soc], band: ekf.soc_std}
  - {title: Error of the estimate, signals: [error.error]}
  - {title: Voltage at the meter, signals: [meter.y]}
