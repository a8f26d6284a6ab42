"""Playing policies on the same instances or episodes, and measuring how they do.

A policy goes through these files in order:

1. `naming` gives each policy that the user passed a name, and each training seed its own.
2. `submissions` loads it. A *submission* is what was handed in, before it has a scenario.
3. `entrants` says what it becomes in one scenario. An *entrant* is all that later steps know.
4. `trial` cuts the work of all entrants into parts, `running` has those done, and `measuring` is
   what one part does. The trial then joins the parts into `Results`.
"""
