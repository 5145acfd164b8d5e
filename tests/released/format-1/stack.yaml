cellwire: 1
params: {guess: 0.9, cell: demo}
inputs: {current: ekf.current, voltage: meter.u}
outputs: {soc: ekf.soc}
blocks:
  meter: {type: Sensor, noise: 1 mV, dropout: 10 %}
  ekf: {type: EKF, cell: $cell, initial_soc: $guess, initial_covariance: 0.01, process_noise: 1e-8,
        measurement_noise: 1e-4}
wires:
  - meter -> ekf.voltage
