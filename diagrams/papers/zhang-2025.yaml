cellwire: 1
description: >-
  Zhang: an H-infinity observer finds the SoC and a current-sensor fault, on a simulated cell.
  Sliding-mode observers and an adaptive UKF run beside it.
dt: 1 s
duration: 2.5 h

# The second load:  --set irregular=1
# A ramp fault:     --set fault.kind=ramp --set fault.size=0 --set fault.slope=0.2A/h
# A wrong model:    --set model.r0=65mohm

params:
  irregular: 0                  # 0: regular discharge pulses. 1: irregular charge and discharge.
  guess: 0.75
  cell:
    capacity: 2.4 Ah
    r0: 50 mohm
    rc: [{r: 15 mohm, c: 1000 F}, {r: 20 mohm, c: 10000 F}]
    self_discharge: 0.02 %/d
    ocv:                        # its slope is from 0.28 to 1 V
      soc:     [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
      voltage: [3.505, 3.564, 3.613, 3.652, 3.68, 3.716, 3.776, 3.858, 3.938, 4.028, 4.127]
      interpolation: linear
  model:                        # what the estimators believe
    capacity: $cell.capacity
    r0: $cell.r0
    rc: $cell.rc
    self_discharge: $cell.self_discharge
    ocv: $cell.ocv

blocks:
  pulses:    {type: Pulse, amplitude: 2 A, period: 600 s, duty: 0.35}
  drive:     {type: RandomDrive, low: -1.5 A, high: 3 A, shortest: 20 s, longest: 200 s}
  choice:    {type: Constant, value: $irregular}
  load:      {type: Switch}
  battery:   {type: Battery, cell: $cell, initial_soc: 0.95}
  fault:     {type: Fault, kind: step, size: 0.3 A, start: 3000 s}
  voltmeter: {type: Sensor, noise: 2 mV}

  hinf: {type: HinfObserver, cell: $model, initial_soc: $guess, slopes: [0.28, 1], startup_gain: 0.1}
  smo:                          # gains high enough to give the paper's picture of an SMO
    {type: SMO, cell: $model, initial_soc: $guess, gain: 0.02, switching_gain: 1e-4}
  tuned_smo:                    # about the observer's own SoC gain, and the same start
    {type: SMO, cell: $model, initial_soc: $guess, gain: 0.0014, switching_gain: 1.2e-6,
     startup_gain: 0.1}
  asmo:                         # tuned likewise: its adaptation doubles the gain
    {type: ASMO, cell: $model, initial_soc: $guess, gain: 0.0007, startup_gain: 0.1}
  aukf:                         # tuned for this fault; R alone adapts
    {type: AUKF, cell: $model, initial_soc: $guess, adapt_process_noise: false, window: 50,
     process_noise: [1e-7, 1e-6, 1e-6], measurement_noise: 4e-6}

  hinf_error:      {type: ErrorMetrics, settle: 600 s}
  smo_error:       {type: ErrorMetrics, settle: 600 s}
  tuned_smo_error: {type: ErrorMetrics, settle: 600 s}
  asmo_error:      {type: ErrorMetrics, settle: 600 s}
  aukf_error:      {type: ErrorMetrics, settle: 600 s}
  fault_error:     {type: ErrorMetrics, settle: 600 s}

wires:
  - drive -> load.u1
  - pulses -> load.u2
  - choice -> load.control
  - load -> battery.current, fault
  - battery.voltage -> voltmeter
  - fault.y -> hinf.current, smo.current, tuned_smo.current, asmo.current, aukf.current
  - voltmeter -> hinf.voltage, smo.voltage, tuned_smo.voltage, asmo.voltage, aukf.voltage
  - hinf.soc -> hinf_error.estimate
  - smo.soc -> smo_error.estimate
  - tuned_smo.soc -> tuned_smo_error.estimate
  - asmo.soc -> asmo_error.estimate
  - aukf.soc -> aukf_error.estimate
  - battery.soc -> hinf_error.truth, smo_error.truth, tuned_smo_error.truth
  - battery.soc -> asmo_error.truth, aukf_error.truth
  - hinf.fault -> fault_error.estimate
  - fault.fault -> fault_error.truth

record:
  - battery.soc, hinf.soc, hinf.fault, fault_error.rmse
  - hinf_error.rmse, smo_error.rmse, tuned_smo_error.rmse, asmo_error.rmse, aukf_error.rmse

plots:
  - {title: Load, signals: [load.y]}
  - {title: State of charge, signals: [hinf.soc, smo.soc, tuned_smo.soc, asmo.soc, aukf.soc, battery.soc]}
  - {title: Current-sensor fault, signals: [hinf.fault, fault.fault]}
