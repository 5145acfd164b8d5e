cellwire: 1
description: Finds a cell's equivalent circuit from its current and voltage as it runs.

# Use it as a block, and wire its parameters to an estimator with the same number of RC pairs:
#   identifier: {type: subsystems/identifier, order: 2}

params:
  order: 2                  # RC pairs: 1, 2 or 3
  forgetting: 0.99          # for these three, see 'cellwire blocks RLS'
  initial_covariance: 1e6
  max_covariance: 1e10
  zero_history: false       # see 'cellwire blocks CircuitRegressor'
  discretisation: tustin    # for these three, see 'cellwire blocks CircuitConversion'
  hold: all
  initial: null

inputs:
  current: [regressor.current]
  voltage: [regressor.voltage, rls.measurement]

outputs:
  parameters: circuit.parameters
  r0: circuit.r0
  r: circuit.r
  c: circuit.c
  ocv: circuit.ocv
  valid: circuit.valid

blocks:
  regressor: {type: CircuitRegressor, order: $order, zero_history: $zero_history}
  rls:
    type: RLS
    forgetting: $forgetting
    initial_covariance: $initial_covariance
    max_covariance: $max_covariance
  circuit:
    type: CircuitConversion
    order: $order
    discretisation: $discretisation
    hold: $hold
    initial: $initial

wires:
  - regressor -> rls.regressor
  - rls.theta -> circuit
