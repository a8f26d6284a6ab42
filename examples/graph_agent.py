"""A graph observation of your own, and a small message-passing agent that learns on it.

The asked user and the hosts are nodes, and the user's open routes are edges. All of it comes from
the environment's `state`. The agent learns by imitating the built-in policy `priced`.

    python examples/graph_agent.py [EPISODES]

In under a minute it prints a table. The untrained agent lets every task fail, at an overhead of 10.
The trained one has about 0.41, and its teacher 0.40.
"""

import argparse
import copy
from typing import Any, SupportsFloat, cast

import gymnasium as gym
import numpy as np
import torch
from gymnasium.spaces import GraphInstance
from torch import Tensor, nn

import baselines
from baselines.benchmark import compare
from mec_env import WAIT, Decision, DynamicEnv

LOCAL = 0  # The link of a task that stays on its user's device.
USER_NODE = 0  # Host h is node 1 + h.
NO_EDGE = -1  # The action that waits. Every other action is the index of an edge.
FEATURES = 3  # Of a node, and of an edge.

# These are our choices.
EDGE_SCALE = 10  # An upload takes tenths of a second, and a network learns best from about 1.
HIDDEN = 32
LEARNING_RATE = 3e-3


class AsGraph(gym.ObservationWrapper):
    """An edge leads from the user to each host that it can reach, and one to itself for local work.

    A node has its seconds of waiting work, the seconds that this task would take there, and the
    tasks that it holds. An edge has the seconds of upload and of travel, and 1 if it sends.
    """

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        features = gym.spaces.Box(0, np.inf, (FEATURES,))
        self.observation_space = gym.spaces.Graph(node_space=features, edge_space=features)
        self.decisions: list[Decision] = []  # What each edge of the last graph stands for.

    def observation(self, observation: np.ndarray) -> GraphInstance:
        state = cast(DynamicEnv, self.unwrapped).state
        users = state.users
        hosts = state.hosts
        user = max(state.user, 0)  # After the last step nobody is asked, and any user will do.
        cycles = users.cycles[user]
        user_node = [users.local_wait_s[user], cycles / users.local_hz[user], 0]
        host_nodes = np.column_stack([hosts.work_cycles / hosts.hz, cycles / hosts.hz, hosts.held])
        nodes = np.vstack([user_node, host_nodes])

        # Of the routes to each host, keep the one with the fastest upload.
        routes = state.routes(user)
        by_speed = np.argsort(routes.upload_s)
        _, first_of_each_host = np.unique(routes.host[by_speed], return_index=True)
        self.decisions = [Decision(LOCAL)]
        edges = [(0.0, 0.0, 0.0)]
        edge_links = [(USER_NODE, USER_NODE)]
        for route in by_speed[first_of_each_host]:
            self.decisions.append(Decision(routes.link[route], routes.host[route]))
            edges.append((routes.upload_s[route], routes.travel_s[route], 1.0))
            edge_links.append((USER_NODE, 1 + routes.host[route]))

        # The logarithm tames the rare values that are huge.
        return GraphInstance(
            nodes=np.log1p(nodes, dtype=np.float32),
            edges=np.log1p(EDGE_SCALE * np.array(edges), dtype=np.float32),
            edge_links=np.array(edge_links),
        )

    def step(self, action: int) -> tuple[GraphInstance, SupportsFloat, bool, bool, dict[str, Any]]:
        decision = Decision(WAIT) if action == NO_EDGE else self.decisions[action]
        return super().step(decision)


class Agent(nn.Module):
    """Each edge sends the user a message, and is then scored beside the maximum of all messages."""

    def __init__(self) -> None:
        super().__init__()
        # A message comes from an edge and its two nodes.
        self.message = nn.Sequential(nn.Linear(3 * FEATURES, HIDDEN), nn.ReLU())
        self.score = nn.Sequential(nn.Linear(2 * HIDDEN, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, 1))
        self.wait = nn.Linear(HIDDEN, 1)

    def forward(self, graph: GraphInstance) -> Tensor:
        """(edges + 1,): a score for each edge, and then one for waiting."""
        nodes = np.asarray(graph.nodes)
        ends = torch.tensor(nodes[graph.edge_links]).flatten(1)  # (edges, 2 * FEATURES)
        messages = self.message(torch.cat([ends, torch.tensor(graph.edges)], 1))  # (edges, HIDDEN)
        heard = messages.amax(0)
        scores = self.score(torch.cat([messages, heard.expand_as(messages)], 1))
        return torch.cat([scores[:, 0], self.wait(heard)])

    @torch.no_grad()
    def act(self, graph: GraphInstance) -> int:
        scores = self(graph)
        best = int(scores.argmax())
        waits = best == len(scores) - 1
        return NO_EDGE if waits else best


def edge_for(action: int, graph: GraphInstance, core: DynamicEnv) -> int:
    """The edge to the host that an action of the unwrapped environment names."""
    # `core.hosts` has an element for each action, and the last action waits.
    waits = action == len(core.hosts) - 1
    if waits:
        return NO_EDGE
    node = 1 + core.hosts[action]  # Local work has the host -1, so its node is the user's.
    targets = np.asarray(graph.edge_links)[:, 1]
    return targets.tolist().index(node)


def imitate(agent: Agent, env: AsGraph, episodes: int) -> None:
    """Follow the hosts that `priced` takes, and make each of them likelier."""
    core = cast(DynamicEnv, env.unwrapped)
    teacher = baselines.make("priced", env)
    optimizer = torch.optim.Adam(agent.parameters(), LEARNING_RATE)
    for episode in range(episodes):
        graph, _ = env.reset(seed=episode)
        is_over = False
        while not is_over:
            action, _ = teacher.predict({})  # It reads the environment, and needs no observation.
            edge = edge_for(int(action), graph, core)
            loss = -agent(graph).log_softmax(0)[edge]  # NO_EDGE indexes the last score: waiting.
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            graph, _, is_over, _, _ = env.step(edge)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Teach an agent on graphs to imitate priced.")
    parser.add_argument("episodes", nargs="?", type=int, default=30, help="of training")
    args = parser.parse_args()

    torch.manual_seed(0)
    torch.set_num_threads(1)  # So small a network gains nothing from more.
    env = AsGraph(gym.make("MEC-HetNet-Dynamic-v0", duration_s=5))
    untrained = Agent()
    trained = copy.deepcopy(untrained)
    imitate(trained, env, args.episodes)
    policies = {
        "untrained": baselines.from_agent(untrained.act, env),
        "trained": baselines.from_agent(trained.act, env),
        "priced": "priced",
    }
    print(compare(policies, env, instances=min(args.episodes, 10)))
