"""Which code, CRC, mode and frame size suit a link.

Closed forms screen the designs, a pattern search improves the best, and theory or a run proves
them. From the bottom up:

The question    space, caveats
Designs         framings, fitted_codes, families, designs; screening and budget for their estimates
Plans           goals, framed_link, fec_plans, packet_plans, arq_plans, arq_bounds
The search      search, combining; error_rates, from theory or from runs
Trials          proving, evidence, trials: a plan checked against the limits
The ranking     selection, margins, choice
The answer      advice, omissions, winner, wording, terminal
"""
