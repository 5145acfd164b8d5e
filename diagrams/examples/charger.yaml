cellwire: 1
description: A PID charges a cell to 4.1 V, and the run stops when the current has tapered.
dt: 1 s
duration: 6 h

blocks:
  battery: {type: Battery, cell: demo, initial_soc: 0.2}
  meter:   {type: Sensor, noise: 0.5 mV, resolution: 1 mV}
  target:  {type: Constant, value: 4.1 V}
  excess:  {type: Sum, signs: "+-"}
  control: {type: PID, kp: 5, ki: 2, lower: -2 A, upper: 0 A}   # charging is negative
  lag:     {type: Delay}        # voltage follows current at once, so the loop needs a delay
  done:    {type: Expression, expression: t > 60 and current > -0.1}
  stop:    {type: Stop}

wires:
  - battery.voltage -> meter -> excess.u1
  - target -> excess.u2
  - excess -> control -> lag -> battery.current, done.current
  - done -> stop

record: [battery.soc, battery.voltage, lag.y]

plots:
  - {title: Terminal voltage, signals: [battery.voltage]}
  - {title: Current, signals: [lag.y]}
  - {title: State of charge, signals: [battery.soc]}
