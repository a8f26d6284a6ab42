"""Training a Stable-Baselines3 model within a run."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from baselines._loading.agents import from_model
from baselines._loading.checkpoints import algorithms, restore_statistics, save_model
from baselines._loading.runs import MODEL
from baselines.training._learner import learner_of
from baselines.training._run import Run


def fit(
    run: Run,
    algorithm: type[BaseAlgorithm],
    policy: str | type[BasePolicy],
    env: VecEnv,
    **options: object,
) -> None:
    """Train any algorithm of Stable-Baselines3 or sb3-contrib, until the run has taken its steps.

    It logs to TensorBoard, and saves at each checkpoint, at the end and on Ctrl-C. A resumed run
    starts from the saved model, meets new instances, and refills its replay buffer.

    Args:
        run: What `learn` was given.
        algorithm: The class of the model, such as `PPO`.
        policy: The model's policy: a name such as "MlpPolicy", or a class such as `RoundsPolicy`.
        env: Where it learns. The wrappers and their running statistics are saved with the model.
        **options: The model's other arguments, except `seed` and `device`, which `fit` sets.

    Raises:
        ValueError: If this run, or another seed in its folder, was trained with other options.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from baselines.training import Run, Settings, fit
        >>> run = Run(Settings("runs/fit", 16, scenario="small", checkpoints=1), 0, "PPO")
        >>> fit(run, PPO, "MlpPolicy", run.turn_env(2), n_steps=8, batch_size=16, n_epochs=1)
        >>> [point["steps"] for point in run.curve]
        [0, 16]
    """
    timed = _Timed(env, run)
    seed = run.fresh_seed()
    path = run.folder / MODEL
    passed_on: dict[str, Any] = options
    model = algorithm(policy=policy, env=timed, seed=seed, device="cpu", **passed_on)
    learner = learner_of(model) | {"environment": from_model(model).environment_record()}
    if run.curve:
        restore_statistics(env, path)
        model = algorithm.load(path, timed, "cpu", custom_objects={"seed": seed})
        if not run._learner:
            # An older run has no record, but its model has the values. Its noise was wrapped since.
            run._learner = learner_of(model) | {"action_noise": learner.get("action_noise")}
    run._adopt(learner)
    if run.steps_done >= run.settings.steps:
        return
    player = from_model(model)
    model.set_logger(configure(str(run.folder / "tensorboard"), ["tensorboard"]))

    def checkpoint() -> None:
        save_model(model, env, path, _name_for_loading(model, run.algorithm))
        run.record(model.num_timesteps, player)

    with closing(model.logger), run.training(checkpoint) as reached:
        steps_left = max(run.settings.steps - model.num_timesteps, 0)
        model.learn(steps_left, _Watcher(reached), reset_num_timesteps=False)


def _name_for_loading(model: BaseAlgorithm, name: str) -> str:
    """The run's name for its algorithm, unless that would load the model as another stock one."""
    stock = algorithms().get(name)
    if stock is not None and not isinstance(model, stock):
        return "own"
    return name


class _Watcher(BaseCallback):
    """Tells the run of the steps between rollouts, when the model has learned from them all."""

    def __init__(self, reached: Callable[[int], None]) -> None:
        super().__init__()
        self._reached = reached

    def _on_rollout_start(self) -> None:
        self._reached(self.model.num_timesteps)

    def _on_step(self) -> bool:
        return True


class _Timed(VecEnvWrapper):
    """Adds the time spent in the environment to the run's account."""

    def __init__(self, env: VecEnv, run: Run) -> None:
        super().__init__(env)
        self._run = run

    def _timed(self, call: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        began = time.perf_counter()
        result = call(*args, **kwargs)
        self._run.environment_s += time.perf_counter() - began
        return result

    def reset(self) -> Any:
        return self._timed(self.venv.reset)

    def step_wait(self) -> Any:
        return self._timed(self.venv.step_wait)

    def env_method(self, *args: Any, **kwargs: Any) -> Any:
        return self._timed(self.venv.env_method, *args, **kwargs)
