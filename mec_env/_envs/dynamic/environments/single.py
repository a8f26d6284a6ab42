"""`MEC-HetNet-Dynamic-v0`: tasks arrive, queue and expire."""

import copy
from collections.abc import Callable
from typing import Self

from mec_env._compiling import Array
from mec_env._envs.dynamic.environments.batch import AgentsBatch, DynamicBatch
from mec_env._envs.dynamic.environments.forking import forked
from mec_env._envs.dynamic.environments.interfaces import EpisodeBatch
from mec_env._envs.dynamic.environments.slots_batch import SlotsBatch
from mec_env._envs.dynamic.public.state import State
from mec_env._envs.dynamic.views.candidate_rows import COLUMNS
from mec_env._envs.dynamic.views.raw import HOST_UNITS, USER_UNITS
from mec_env._envs.shared.single import SingleEnv


class DynamicEnv(SingleEnv[EpisodeBatch, Array]):
    """The paper's network over time, where a choice shapes what later tasks find.

    Its id is `MEC-HetNet-Dynamic-v0`.

    Time runs in slots. As a slot opens, users move, fading changes, tasks arrive and batteries
    harvest. Then each user who has a waiting task and is not uploading is asked about its oldest
    task, in index order. A step is one such answer. Between slots, uploads progress under each
    other's interference, and servers share their CPU, both by the static model's rules.

    A task's overhead is `time_weight * latency_s + (1 - time_weight) * energy_j`. A task fails at
    its deadline, or when its upload empties the battery; `failure_cost` then replaces the first
    term. The score is the mean overhead of a task.

    ## Action
    The space is `Discrete(2 + candidates)`.

    - 0 queues the task on the user's own CPU. If it could not end by its deadline there, or the
      battery cannot pay, it fails at once and uses nothing.
    - k uploads it over the k-th candidate. Candidates are the open links by rising `cost`, each
      server's best before any server's second. A link is open if it is free, its gain is not 0 and
      its server is under quota. A task counts against the quota until it ends. With a backhaul or
      a cloud, a candidate is a link and a host, and `env.unwrapped.hosts` stands beside `links`.
    - The last action waits for the next slot.

    `action_masks()` is False for ranks that do not exist, and choosing one means local.
    `env.unwrapped.user` is who is asked, and `env.unwrapped.links[a]` is the link that action `a`
    stands for, or 0.

    With `continuous=True` it is a box from -1 to 1 with a score for each of these actions, and the
    highest among those that exist is taken. `power=True` adds a power level, as in `MEC-HetNet-v0`.
    Its cap lasts for the upload that the action starts. Each of `controls` adds a level too.

    With `raw=True` an action names a place: 0 is local, 1 + h is host h, and the last waits. The
    observation is then `user_columns`, and `host_columns` for each host. In any form, `step` also
    takes a `Decision`, and `state` is the present as plain arrays.

    ## Observation
    The space is a flat float32 box within -10 and 10. Reshaped to (2 + candidates, 23), it has a
    row for each action. Its size does not depend on the network's, and it shows nothing of the
    future. Its estimates assume full power, steady channels and no more arrivals. `columns` names
    the columns, and the manual's page on observations says what each holds.

    ## Reward
    The reward is minus the overhead of tasks, counted as soon as it can be foreseen, plus a credit
    for each task as it leaves the waiting queue. No action changes the credits, and an episode's
    rewards add up to `info["credit"] - info["overhead"]`. Train with a `gamma` near 0.995.

    With `shaping=False` it is minus the overhead that accrued in the step, and there is no credit.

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
    It is empty until the last step. Then it has the sums `overhead`, `latency_s`, `energy_j` and
    `credit`, the score `mean_overhead`, and the counts `tasks`, `offloaded` and `failed`.
    `env.unwrapped.tasks` has each task's result.

    Args:
        render_mode: "rgb_array", "human" or "ansi".
        full_info: Whether `info` has the same keys at every step and at reset. They are zero until
            the last step.
        **settings: `scenario` and any field of `Scenario`, as for `JointEnv`, and these:

            - The dynamic settings are `slot_s`, `duration_s`, `arrival_rate_hz`, `burst_s`,
              `deadline_s`, `failure_cost`, `speed_mps`, `coherence_s`, `battery_j`, `harvest_w`,
              `controls`, `extensions`, and those of ordered servers, the backhaul and the cloud.
              `mec-hetnet scenario --dynamic` lists them all.
            - `candidates` is how many links a user is offered: 6 by default, and None for all.
            - `raw`, `shaping`, `continuous` and `power` are explained above.

    Attributes:
        columns: The names of the observation's columns.
        user_columns: With `raw=True`, the names of the observation's first elements.
        host_columns: With `raw=True`, the names of the elements that follow for each host.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("mec_env:MEC-HetNet-Dynamic-v0", scenario="small")
        >>> one_task = [[0.0, 2, 1e6, 1e9]]  # arrival_s, user, input_bits, cycles
        >>> observation, info = env.reset(seed=0, options={"tasks": one_task})
        >>> env.unwrapped.user
        2
        >>> observation, reward, terminated, truncated, info = env.step(1)  # The best candidate.
        >>> terminated, info["offloaded"], info["failed"]
        (True, 1, 0)
    """

    metadata = SingleEnv.metadata | {"render_fps": 30}
    columns = COLUMNS
    user_columns = tuple(USER_UNITS)
    host_columns = tuple(HOST_UNITS)
    _batch_type: Callable[..., EpisodeBatch] = DynamicBatch

    @property
    def tasks(self) -> dict[str, Array]:
        """The tasks so far, in order of arrival, as an array of shape (tasks,) for each column.

        - `arrival_s`, `user`, `input_bits`, `cycles`, `deadline_s` and any `label` describe a task.
          `part_of` is -1 unless it is a part of another.
        - `link`, `host` (-1 if nothing was sent) and the `share` that was sent are its decision.
        - `latency_s` (until it ended or failed), `energy_j`, `failed` and `overhead` are its
          result. Latency and overhead are NaN until they are known.
        """
        return self._started().tasks(0)

    @property
    def state(self) -> State:
        """The present, in SI units. It is made when it is read."""
        return self._started().state(single=True)

    @property
    def user(self) -> int:
        """The user who is asked, or the first of them. It is -1 once the episode is over."""
        return self._started().clocks()["user"].item()

    @property
    def time_s(self) -> float:
        """The time at which the present slot opened."""
        return self._started().clocks()["now_s"].item()

    @property
    def links(self) -> Array:
        """The link that each choice stands for, or 0. It has a row for each user, if all choose."""
        return self._started().links()[0]

    @property
    def hosts(self) -> Array:
        """The host that each choice stands for, or -1. It has the shape of `links`."""
        return self._started().hosts()[0]

    def action_masks(self) -> Array:
        """Say which actions exist now, as the booleans that MaskablePPO takes."""
        return self._batch.action_masks()[0]

    def fork(self, seed: int | None = None) -> Self:
        """Make a copy to plan with, which has the same past and present but another future.

        Its arrivals, tasks and fading are drawn anew from now on. `copy.deepcopy` keeps the true
        future, so planning with that is clairvoyant.

        Args:
            seed: It fixes the copy's future.
        """
        self._started()
        twin = forked(self, seed)
        twin._seeded_by = twin.np_random
        twin._viewer = copy.copy(self._viewer)
        twin.render_mode = None if self.render_mode == "human" else self.render_mode
        return twin

    def render(self) -> Array | str | None:
        """Show the present: uploads under way, each server's tasks, queues and failures.

        Returns:
            Pixels for the mode "rgb_array", text for "ansi", and None for "human".
        """
        return self._viewer.show(self._started().moment(0))


class SlotsEnv(DynamicEnv):
    """`MEC-HetNet-Dynamic-v0` with `raw=True`, for one agent that decides for everyone at once.

    Its id is `MEC-HetNet-Slots-v0`. A step is a slot in which anyone is asked. The episodes,
    rewards, info and score are those of `DynamicEnv`.

    ## Action
    The space is a `MultiDiscrete` with a place for each user. 0 is local, 1 + h is host h, and the
    last waits. Users are served in index order, each over the open link that gets its task there
    soonest, and with none open it waits. The element of a user who is not asked is ignored.

    With `continuous=True` it is each user's row of that environment's box, joined.

    ## Observation
    The space is a flat float32 box. Reshaped to (users, -1), it has each user's raw observation,
    whether or not that user is asked.

    ## With extensions
    Their own observations are appended. If one has an `action_space`, every slot is a step, and its
    action follows the users': in the one box with `continuous=True`, in the `MultiDiscrete` if it
    is discrete, and else as the second of a pair. Stable-Baselines3 takes no such pair, so use
    `continuous=True` there. With `send_queue=True` a step is a round.

    Args:
        render_mode: "rgb_array", "human" or "ansi".
        full_info: Whether `info` has the same keys at every step and at reset.
        **settings: Those of `DynamicEnv`, without `candidates`.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("mec_env:MEC-HetNet-Slots-v0", scenario="small", num_users=3)
        >>> two_tasks = [[0.0, 0, 1e6, 1e8], [0.0, 2, 1e6, 1e9]]  # Of the users 0 and 2.
        >>> observation, info = env.reset(seed=0, options={"tasks": two_tasks})
        >>> observation, reward, terminated, truncated, info = env.step([0, 0, 2])
        >>> env.unwrapped.tasks["host"].tolist()  # One stayed local, and one went to host 1.
        [-1, 1]
    """

    _batch_type = SlotsBatch
    _batch: SlotsBatch

    def action_masks(self) -> Array:
        """Say which places are open to each user, as (users * places,) booleans for MaskablePPO.

        A user who is not asked may only wait.
        """
        return self._batch.flat_masks()[0]


class AgentsCore(DynamicEnv):
    """What the PettingZoo environment steps."""

    _batch_type = AgentsBatch
    _batch: AgentsBatch
