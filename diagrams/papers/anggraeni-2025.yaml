cellwire: 1
description: >-
  Anggraeni et al.: EKF against adaptive EKF over 500 cycles of a simulated 42 Ah pack that fades.
dt: 20 s
duration: 250 d                 # the cycler ends the run sooner

params:
  cycles: 500
  guess: 0.7                    # where both filters start each discharge
  cell:                         # invented: the paper's parameters are not public
    capacity: 3 Ah
    r0: {soc: [0, 0.1, 0.3, 1], values: [0.040, 0.030, 0.025, 0.024]}
    rc: [{r: 10 mohm, tau: 12 s}, {r: 15 mohm, tau: 180 s}]
    ocv:
      soc:     [0,    0.02, 0.05, 0.1,  0.2,  0.3,  0.4,  0.5,  0.6,  0.7,  0.8,  0.9,  1]
      voltage: [3.00, 3.20, 3.34, 3.44, 3.53, 3.60, 3.66, 3.73, 3.82, 3.91, 4.00, 4.08, 4.19]
  model:                        # the filters' simpler picture of it, with one RC pair
    capacity: 3 Ah
    r0: 30 mohm
    rc: [{r: 15 mohm, tau: 120 s}]
    ocv: $cell.ocv

blocks:
  cycler:                       # 0.2 C
    {type: Cycler, discharge: 8.4 A, charge: 8.4 A, empty: 21 V, full: 29.3 V, rest: 30 min,
     cycles: $cycles}
  fade:                         # Table 5
    type: Lookup
    breakpoints: [1, 100, 200, 300, 400, 500]
    values: [0.9997, 0.833333, 0.79762, 0.793571, 0.785714, 0.761947]
  pack:      {type: Battery, cell: $cell, series: 7, parallel: 14}
  ammeter:   {type: Sensor, noise: 10 mA}
  voltmeter: {type: Sensor, noise: 10 mV}

  counter: {type: CapacityCounter, empty: 21.2 V, full: 29.1 V}     # equation (17)
  health:  {type: StateOfHealth, rated: 42 Ah}                      # equation (16)

  ekf:  {type: EKF, cell: $model, series: 7, parallel: 14, initial_soc: $guess}
  aekf: {type: AEKF, cell: $model, series: 7, parallel: 14, initial_soc: $guess}

  # Each discharge is a fresh trial: until it begins, the filters are held at their guess.
  idle:        {type: Expression, expression: stage != 1}
  discharging: {type: Expression, expression: stage == 1}
  ekf_error:   {type: ErrorMetrics}
  aekf_error:  {type: ErrorMetrics}

wires:
  - cycler.current -> pack.current, ammeter
  - cycler.cycle -> fade -> pack.soh
  - pack.voltage -> voltmeter, cycler.voltage
  - ammeter -> counter.current, ekf.current, aekf.current
  - voltmeter -> counter.voltage, ekf.voltage, aekf.voltage
  - counter.capacity -> health.capacity
  - health.soh -> ekf.soh, aekf.soh       # the capacity that the last discharge measured
  - cycler.stage -> idle.stage, discharging.stage
  - idle -> ekf.reset, aekf.reset
  - discharging -> ekf_error.enable, aekf_error.enable
  - ekf.soc -> ekf_error.estimate
  - aekf.soc -> aekf_error.estimate
  - pack.soc -> ekf_error.truth, aekf_error.truth

record: [cycler.cycle, health.soh, health.end_of_life, ekf_error.rmse, aekf_error.rmse]

plots:
  - {title: State of health, signals: [health.soh]}
  - {title: RMSE of the SoC over the discharges so far, signals: [ekf_error.rmse, aekf_error.rmse]}
