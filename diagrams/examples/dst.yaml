cellwire: 1
description: A simulated LFP cell under the Dynamic Stress Test. It makes the log simulated-dst.
dt: 1 s
duration: 2 h

params:
  cell:                 # invented, with about the size and resistance of an A123 APR18650
    capacity: 1.1 Ah
    r0: 155 mohm
    rc: [{r: 30 mohm, tau: 30 s}, {r: 8 mohm, tau: 5 s}, {r: 3 mohm, tau: 1 s}]
    ocv:
      soc:     [0,   0.02, 0.05, 0.1,  0.2,  0.3,  0.4,   0.6,   0.7,  0.8,  0.95, 0.99, 1]
      voltage: [2.3, 2.85, 3.08, 3.20, 3.24, 3.28, 3.295, 3.305, 3.32, 3.335, 3.345, 3.40, 3.55]

blocks:
  profile:              # six minutes, as shares of the peak
    type: Steps
    period: 360 s
    times:  [0, 16, 44, 56, 64, 80, 104, 116, 124, 140, 164, 176, 184, 200, 236, 244, 268, 276, 308, 316]
    values: [0, 0.125, 0.25, -0.125, 0, 0.125, 0.25, -0.125, 0, 0.125, 0.25, -0.125, 0, 0.125,
             1, 0.625, -0.25, 0.25, -0.5, 0]
  load:      {type: Gain, gain: 4}
  battery:   {type: Battery, cell: $cell}
  voltmeter: {type: Sensor, noise: 0.1 mV, resolution: 0.1 mV}

wires:
  - profile -> load -> battery.current
  - battery.voltage -> voltmeter

record: [load.y, voltmeter.y, battery.soc]

plots:
  - {title: Current, signals: [load.y]}
  - {title: Voltage, signals: [voltmeter.y]}
