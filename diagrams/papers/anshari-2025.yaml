cellwire: 1
description: >-
  Anshari and Subianto: EKF, HIF and adaptive HIF on a 3-RC cell that RLS identifies.
  The data is simulated unless you set log.
dt: 1 s

# For a measured A123 profile that starts from full:
#   cellwire run papers/anshari-2025 --set log=FILE
# To pick one profile out of a longer file, add --set log.sheet=DST --set log.steps=8-9.

params:
  log: simulated-dst            # bundled; made by examples/dst
  guess: 0.9
  voltage_noise: 0 V            # added to the log's own
  current_noise: 0 A
  cell:
    capacity: 1.1 Ah
    r0: 0 ohm                   # the identifier supplies r0 and the pairs
    rc: [{r: 20 mohm, tau: 30 s}, {r: 10 mohm, tau: 5 s}, {r: 5 mohm, tau: 1 s}]
    ocv:                        # equation (4.1)
      polynomial: [-1097.9, 4909.5, -9072.5, 8952.3, -5086.1, 1671.9, -303.3, 27.2, 2.3]
  P0: [1e-4, 1e-2, 1e-2, 1e-2]  # Table 4, as diagonals over [soc, v1, v2, v3]
  Q: [1e-8, 1e-5, 1e-5, 1e-5]
  R: 1e-4
  Q_hif: [1e-10, 1e-5, 1e-5, 1e-5]   # not in the paper, and the whole of the HIF's lead

blocks:
  log:       {type: Log, path: $log}
  ammeter:   {type: Sensor, noise: $current_noise}
  voltmeter: {type: Sensor, noise: $voltage_noise}

  identifier:                   # Table 1, and equations (3.7) to (3.19)
    type: subsystems/identifier
    order: 3
    forgetting: 0.99
    initial_covariance: 10
    zero_history: true
    hold: pairs
    initial: [0, 0.020, 1500, 0.010, 500, 0.005, 200]

  ekf:
    type: EKF
    cell: $cell
    initial_soc: $guess
    initial_covariance: $P0
    process_noise: $Q
    measurement_noise: $R
  hif:
    type: HIF                   # theta is 0.01 and S the identity by default
    cell: $cell
    initial_soc: $guess
    initial_covariance: $P0
    process_noise: $Q_hif
    measurement_noise: $R
  ahif:
    type: AHIF                  # Table 2; the window is 20 by default
    cell: $cell
    initial_soc: $guess
    initial_covariance: $P0
    process_noise: $Q
    measurement_noise: $R

  reference:  {type: CoulombCounter, cell: $cell, initial_soc: 1, clip: true}
  ekf_error:  {type: ErrorMetrics}
  hif_error:  {type: ErrorMetrics}
  ahif_error: {type: ErrorMetrics}

wires:
  - log.current -> ammeter, reference.current
  - log.voltage -> voltmeter
  - ammeter -> identifier.current, ekf.current, hif.current, ahif.current
  - voltmeter -> identifier.voltage, ekf.voltage, hif.voltage, ahif.voltage
  - identifier.parameters -> ekf.parameters, hif.parameters, ahif.parameters
  - ekf.soc -> ekf_error.estimate
  - hif.soc -> hif_error.estimate
  - ahif.soc -> ahif_error.estimate
  - reference.soc -> ekf_error.truth, hif_error.truth, ahif_error.truth

record:
  - reference.soc, ekf.soc, hif.soc, ahif.soc
  - ekf_error.rmse, hif_error.rmse, ahif_error.rmse
  - identifier.parameters, identifier.valid

plots:
  - {title: State of charge, signals: [ekf.soc, hif.soc, ahif.soc, reference.soc]}
  - {title: Error, signals: [ekf_error.error, hif_error.error, ahif_error.error]}
  - {title: Identified series resistance, signals: [identifier.r0]}
