"""`MEC-HetNet-Dynamic-v0`: tasks arrive, queue and expire."""

from typing import Any

from mec_env._compiling import Array
from mec_env._envs.dynamic.batch import DynamicBatch
from mec_env._envs.dynamic.candidates import COLUMNS
from mec_env._envs.shared.single import TurnTakingEnv
from mec_env._rendering.moment import moment_of


class DynamicEnv(TurnTakingEnv):
    """The paper's network over time, where a choice shapes what later tasks find.

    Time runs in slots. As a slot opens, users move, fading changes, tasks arrive and batteries
    harvest. Then each user who has a waiting task and is not uploading is asked about its oldest
    task, in index order. A step is one such answer. Between slots, uploads progress under each
    other's interference, and servers share their CPU, both by the static model's rules.

    A task's overhead is `time_weight * latency_s + (1 - time_weight) * energy_j`. A task fails at
    its deadline, or when its upload empties the battery; `failure_cost` then replaces the first
    term. The score is the mean overhead of a task.

    ## Action
    `Discrete(2 + candidates)`.

    - 0 queues the task on the user's own CPU. If it could not end by its deadline there, or the
      battery cannot pay, it fails at once and uses nothing.
    - k uploads it over the k-th candidate. Candidates are the open links by rising `cost`, each
      server's best before any server's second. A link is open if it is free, its gain is not 0 and
      its server is under quota. A task counts against the quota until it ends.
    - The last action waits for the next slot.

    `action_masks()` is False for ranks that do not exist, and choosing one means local.
    `env.unwrapped.user` is who is asked, and `env.unwrapped.links[a]` is the link that action `a`
    stands for, or 0.

    With `continuous=True` it is a box from -1 to 1 with a score for each of these actions, and the
    highest among those that exist is taken. `power=True` adds a power level, as in `MEC-HetNet-v0`.
    Its cap lasts for the upload that the action starts.

    ## Observation
    A flat float32 box within -10 and 10, to reshape to (2 + candidates, 23): a row for each action.
    Its size does not depend on the network's, and it shows nothing of the future. Estimates assume
    full power, steady channels and no more arrivals. A column marked * holds log10(1 + 10 x).

    | Column | Name | Holds |
    | --- | --- | --- |
    | 0, 1 | link, wait | 1 in a link's row; 1 in the last row |
    | 2 * | cost | the estimated overhead that the action adds to the tasks present, its own too |
    | 3 * | upload | the overhead of the task's own upload |
    | 4 * | quiet_upload | the same without interference; for waiting, on the user's best link |
    | 5 * | upload_harm | the overhead added to uploads under way, and to the user's queue |
    | 6 * | execution | the task's weighted time on the CPU, with its wait in the local queue; |
    | | | for waiting, alone on an average server |
    | 7 * | execution_harm | the overhead added to the server's other tasks |
    | 8 | failures | how many tasks the action is expected to fail, its own too |
    | 9 * | drain | the share of the battery's charge that it would use |
    | 10 * | work | the seconds of work that the server, or the user's CPU, already has |
    | 11 | load | the server's tasks, over its quota |
    | 12 | demand | the users for whom this server is strongest; 0.5 is the mean over servers |
    | 13 | busy | the share of cells that are sending on this subchannel |
    | 14 * | noise | what later uploads would hear: seconds of upload, times log10(1 + SNR) summed |
    | | | over the other servers by their relative demand, over the subchannel count |
    | 15 | age | the share of the task's time to its deadline that has passed |
    | 16 | queue | log10 of the number of the user's waiting tasks |
    | 17 | battery | the charge, over the capacity; 1 without a battery |
    | 18 | time_weight | the user's |
    | 19 | congestion | half the mean number of tasks at a server |
    | 20 | sending | the uploads under way, over the number of servers |
    | 21 * | waiting | the tasks that wait at any user, over the number of servers |
    | 22 | offered_load | cycles that arrived lately, over what all servers can do in that time |

    Columns 15 to 22 are the same in every row. The row of a rank that does not exist is zero.

    ## Reward
    Minus the overhead of tasks, counted as soon as it can be foreseen, plus a credit for each task
    as it leaves the waiting queue. No action changes the credits, and an episode's rewards add up
    to `info["credit"] - info["overhead"]`. Train with a `gamma` near 0.995.

    ## Episode
    It terminates when every task has ended. Arrivals, tasks, movement and fading depend on the seed
    alone. `reset(seed=k)` starts in the network `scenario.sample(seed=k)`, and
    `env.unwrapped.instance` has the present gains and positions, and the oldest waiting task of
    each user who has one. If nobody is ever asked, `user` is -1 and the episode is one step.

    - `reset(options={"instance": x})` fixes the gains, users, servers and constants at those of
      `x`. Tasks are still drawn from the scenario.
    - `reset(options={"tasks": rows})` replaces the arrivals with rows of (`arrival_s`, `user`,
      `input_bits`, `cycles`). A task is first asked about in the first slot that starts at or after
      its arrival, and its latency counts from the arrival. `rows` may be a task file's path.
    - `gym.make(..., tasks=path)` replays a file with arrival times in every episode, and draws
      whole rows from one without.

    ## Info
    Empty until the last step. Then it has the sums `overhead`, `latency_s`, `energy_j` and
    `credit`, the score `mean_overhead`, and the counts `tasks`, `offloaded` and `failed`.
    `env.unwrapped.tasks` has each task's result.

    ## Arguments
    - `scenario`, any `Scenario` field, `full_info` and `render_mode`, as for `MEC-HetNet-v0`.
    - `slot_s`, `duration_s`, `arrival_rate_hz`, `burst_s`, `deadline_s`, `failure_cost`,
      `speed_mps`, `coherence_s`, `battery_j` and `harvest_w`. `mec-hetnet scenario --dynamic`
      prints their defaults and meanings.
    - `candidates`: how many links a user is offered; 6 by default, and `None` for all.
    """

    metadata = TurnTakingEnv.metadata | {"render_fps": 30}
    columns = COLUMNS
    """The names of the observation's columns."""
    _batch_type: Any = DynamicBatch
    _batch: DynamicBatch

    def __init__(
        self, render_mode: str | None = None, *, full_info: bool = False, **settings: Any
    ) -> None:
        super().__init__(self._batch_type(1, **settings), render_mode, full_info)

    @property
    def tasks(self) -> dict[str, Array]:
        """The tasks so far, in order of arrival: an array under each of `arrival_s`, `user`,
        `input_bits`, `cycles`, `link`, `latency_s` (until it ended or failed), `energy_j`, `failed`
        and `overhead`. Latency and overhead are NaN until they are known."""
        return self._started().tasks(0)

    @property
    def time_s(self) -> float:
        """When the present slot opened."""
        return self._started().worlds.clock["now_s"].item()

    def render(self) -> Any:
        """Show the present: uploads under way, each server's tasks, queues and failures."""
        batch = self._batch
        return self._viewer.show(moment_of(self.instance, batch.plans.link[0], batch.worlds, 0))
