"""JCORAMS, of Pham, LeAnh, Tran and Hong (arXiv 1803.00683).

| The paper | Here |
| --- | --- |
| Algorithm 1, users and servers | `association.py` |
| Algorithm 2, users and subchannels | `subchannels.py` |
| What both are: deferred acceptance | `matching.py` |
| Algorithm 3, power | `bisect_power` and `allocate_power` in `mec_env/_cost_model/power.py` |
| The CPU split | `allocate_cpu` in `mec_env/_cost_model/computation.py` |
| Algorithm 4, with both filters | `algorithm.py` |
"""
