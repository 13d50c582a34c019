"""The headers of our own CSV files. A header identifies the version: a later one gets other column names."""

HEADER = ["element", "x", "y", "z", "real", "imag", "amplitude", "phase_deg"]
BEAM_HEADER = ["beam", "theta", "phi", *HEADER]
DELAYS = ["delay_periods", "delay_s"]  # follow, where there are true time delays
