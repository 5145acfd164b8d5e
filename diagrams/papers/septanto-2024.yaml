cellwire: 1
description: >-
  Septanto et al.: a Luenberger observer at three gains, in four simulations of a 2-RC cell.
dt: 0.1 s
duration: 6000 s
seed: 1                         # the noise decides which estimates jump in simulation 2

params:
  method: Luenberger            # or SMO or ASMO, which also take a gain
  gains: [0.01, 0.1, 1]         # kappa, in 1/(V s)
  cell:                         # Table 2
    capacity: 4.9 Ah
    r0: 24 mohm
    rc: [{r: 15 mohm, c: 1000 F}, {r: 1.5 mohm, c: 2500 F}]
    ocv:                        # Table 1. Its segments do not meet: at 0.9 it drops by 5.8 mV.
      soc:       [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
      slope:     [0.59, 0.49, 0.39, 0.28, 0.36, 0.6, 0.82, 0.8, 0.9, 0.99]
      intercept: [3.5052, 3.5188, 3.5397, 3.5728, 3.5416, 3.4199, 3.2864, 3.3004, 3.2232, 3.1364]

blocks:
  steady: {type: Constant, value: 0.49 A}
  pulses: {type: Pulse, amplitude: 4 A, period: 1000 s, duty: 0.1}

  # Simulation 1: an exact model, and a guess on the right segment of the OCV.
  exact:
    <<: &shared {method: $method, gains: $gains, cell: $cell}
    guess: 0.91
    noise: 0
    type: &rig                  # a subsystem, written here once and used four times
      params: {method: Luenberger, gains: [], cell: demo, guess: 0, noise: 0.000333, uncertainty: 0}
      inputs:
        load: [drawn.u1, sensed.u1]
      outputs: {soc: battery.soc, slow: slow.soc, medium: medium.soc, fast: fast.soc, errors: errors.y}
      blocks:
        w:        {type: Noise, std: $noise, clip: 0.001}     # disturbs the load
        v1:       {type: Noise, std: $noise, clip: 0.001}     # on the measured voltage
        v2:       {type: Noise, std: $noise, clip: 0.001}     # on the measured current
        drawn:    {type: Sum}
        sensed:   {type: Sum}
        measured: {type: Sum}
        drift:    {type: Sine, offset: 1, amplitude: $uncertainty, frequency: 5e-5 Hz}
        battery:  {type: Battery, cell: $cell, initial_soc: 0.98, euler: true}    # equation (9)
        slow:     &observer                                                       # equation (11)
          {type: $method, gain: $gains.0, cell: $cell, initial_soc: $guess, euler: true, clip: false}
        medium:   {<<: *observer, gain: $gains.1}
        fast:     {<<: *observer, gain: $gains.2}
        estimates: {type: Mux, inputs: 3}
        errors:    {type: Sum, signs: "+-"}
      wires:
        - w -> drawn.u2
        - v2 -> sensed.u2
        - drawn -> battery.current
        - drift -> battery.scale
        - battery.voltage -> measured.u1
        - v1 -> measured.u2
        - sensed -> slow.current, medium.current, fast.current
        - measured -> slow.voltage, medium.voltage, fast.voltage
        - slow.soc -> estimates.u1
        - medium.soc -> estimates.u2
        - fast.soc -> estimates.u3
        - estimates -> errors.u1
        - battery.soc -> errors.u2

  # Simulation 2: a guess of 0, with disturbance and noise.
  noisy: {<<: *shared, type: *rig}
  # Simulation 3: the cell also drifts from the model by up to 10 %.
  uncertain: {<<: *shared, type: *rig, uncertainty: 0.1}
  # Simulation 4: the same under a pulsed load.
  pulsed: {<<: *shared, type: *rig, uncertainty: 0.1}

wires:
  - steady -> exact.load, noisy.load, uncertain.load
  - pulses -> pulsed.load

record: [exact.errors, noisy.errors, uncertain.errors, pulsed.errors]    # one for each gain

plots:
  - {title: "1: exact model", signals: [exact.slow, exact.medium, exact.fast, exact.soc]}
  - {title: "2: noise", signals: [noisy.slow, noisy.medium, noisy.fast, noisy.soc]}
  - {title: "3: noise and model error", signals: [uncertain.slow, uncertain.medium, uncertain.fast, uncertain.soc]}
  - {title: "4: pulsed load", signals: [pulsed.slow, pulsed.medium, pulsed.fast, pulsed.soc]}
