name: Bus monitor (simulated)
description: A made-up circuit. The op amp's drift comes from a simulated lot report.
mission:
  years: 5
  dose_krad_per_year: 4
  shielding_mm: 3
  temperature_c: [-30, 70]
  reference_c: 25
  gradient_c: 10
  dose_distribution: {shape: lognormal, median: 60%, sigma: 0.2}
  temperature_distribution: normal
parameters:
  VREF:
    nominal: 2.5
    unit: V
    part: U3
    tolerance: 0.1%
    tempco_per_c: 10ppm
    radiation: {0: 0%, 30: 0.6%, 100: 1.5%, 300: 2.5%}
    distribution: normal
  VOS:
    nominal: 0
    unit: V
    part: U5
    tolerance: 150uV
    tempco_per_c: 1.5uV
    radiation: {report: rlat-long.csv, part: SIM-OA1, parameter: Vos}
    distribution: normal
  IB:
    nominal: 12nA
    unit: A
    part: U5
    tolerance: 30%
    radiation: {report: rlat-long.csv, part: SIM-OA1, parameter: Ib+}
    distribution: normal
  ILOAD: 1 A
  R24: &resistor
    nominal: 100k
    unit: Ω
    tolerance: 0.1%
    measured: 0.05%
    tempco_per_c: 25ppm
    aging_per_year: 0.01%
    distribution: normal
  R25: *resistor
  RS: {<<: *resistor, nominal: 0.05, tolerance: 0.5%, measured: 0.3%}
  R1: {<<: *resistor, nominal: 2k}
  R2: *resistor
intermediates:
  gain: 1 + R2 / R1
subcircuits:
  threshold:
    equation: (VREF + VOS) * (R24 + R25) / R25 + IB * R24
    unit: V
    min: 4.975
    max: 5.04
  current_sense:
    equation: (ILOAD * RS + VOS + IB * parallel(R1, R2)) * gain
    unit: V
    min: 2.42
    max: 2.68
    redundancy: 1 of 2
