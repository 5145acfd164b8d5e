cellwire: 1
description: A life test. A simulated cell is cycled 500 times at 1 C as it fades.
dt: 10 s
duration: 100 d         # the cycler ends the run sooner

params:
  cycles: 500

blocks:
  cycler:
    {type: Cycler, discharge: 3 A, charge: 1.5 A, empty: 3 V, full: 4.18 V, rest: 10 min,
     cycles: $cycles}
  fade:    {type: Expression, expression: 1 - 0.01 * sqrt(cycle - 1)}   # or a Lookup of your own
  battery: {type: Battery, cell: demo}
  counter: {type: CapacityCounter, empty: 3.05 V, full: 4.15 V}
  health:  {type: StateOfHealth, threshold: 80 %}

wires:
  - cycler.current -> battery.current, counter.current
  - battery.voltage -> cycler.voltage, counter.voltage
  - cycler.cycle -> fade.cycle
  - fade -> battery.soh
  - counter.capacity -> health.capacity
  - counter.discharges -> health.discharges

record: [cycler.cycle, health.soh, health.end_of_life]

plots:
  - {title: State of health, signals: [health.soh]}
  - {title: End of life, signals: [health.end_of_life]}
