"""A graph observation, and a small message-passing agent that learns on it by imitation.

Users and hosts are nodes, and the open routes of the asked user are edges. All comes from `state`.
"""

import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import baselines
from baselines.benchmark import compare
from mec_env import WAIT, Decision


class AsGraph(gym.ObservationWrapper):
    """Node 0 is the user. An edge leads to each host by its fastest link; a loop is local."""

    def __init__(self, env):
        super().__init__(env)
        features = gym.spaces.Box(0, np.inf, (3,))
        self.observation_space = gym.spaces.Graph(features, features)

    def observation(self, _):
        state = self.unwrapped.state
        users, hosts, user = state.users, state.hosts, max(state.user, 0)
        own = [users.local_wait_s[user], users.cycles[user] / users.local_hz[user], 0]
        others = [hosts.work_cycles / hosts.hz, users.cycles[user] / hosts.hz, hosts.held]
        routes = state.routes(user)
        by_speed = np.argsort(routes.upload_s)
        best = by_speed[np.unique(routes.host[by_speed], return_index=True)[1]]
        self.decisions = [Decision(0), *map(Decision, routes.link[best], routes.host[best])]
        edges = np.column_stack([routes.upload_s[best], routes.travel_s[best], best >= 0])
        return gym.spaces.GraphInstance(
            np.log1p(np.vstack([own, np.column_stack(others)]), dtype=np.float32),
            np.log1p(10 * np.vstack([np.zeros(3), edges]), dtype=np.float32),
            np.array([(0, node) for node in (0, *(1 + routes.host[best]))]),
        )

    def step(self, edge):
        return super().step(self.decisions[edge] if edge >= 0 else Decision(WAIT))


class Agent(nn.Module):
    """Each edge sends the user a message, and is then scored beside their maximum."""

    def __init__(self):
        super().__init__()
        self.message = nn.Sequential(nn.Linear(9, 32), nn.ReLU())
        self.score = nn.Sequential(nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, 1))
        self.wait = nn.Linear(32, 1)

    def forward(self, graph):
        """A score for each edge, and then one for waiting."""
        ends = torch.tensor(graph.nodes[graph.edge_links]).flatten(1)
        messages = self.message(torch.cat([ends, torch.tensor(graph.edges)], 1))
        heard = messages.amax(0)
        scores = self.score(torch.cat([messages, heard.expand_as(messages)], 1))
        return torch.cat([scores[:, 0], self.wait(heard)])

    @torch.no_grad()
    def act(self, graph):
        edge = self(graph).argmax().item()
        return edge if edge < len(graph.edges) else -1


def learn(agent, env, episodes):
    """Copy the hosts that `priced` takes."""
    teacher = baselines.make("priced", env)
    optimizer = torch.optim.Adam(agent.parameters(), 3e-3)
    for episode in range(episodes):
        graph, over = env.reset(seed=episode)[0], False
        while not over:
            action = teacher.predict(None)[0]
            nodes, host = graph.edge_links[:, 1].tolist(), env.unwrapped.hosts[action]
            waits = action == env.action_space.n - 1
            edge = len(nodes) if waits else nodes.index(1 + host)
            optimizer.zero_grad()
            (-agent(graph).log_softmax(0)[edge]).backward()
            optimizer.step()
            graph, _, over, _, _ = env.step(-1 if waits else edge)


if __name__ == "__main__":
    episodes = int(sys.argv[1]) if sys.argv[1:] else 30
    torch.manual_seed(0)
    torch.set_num_threads(1)
    env = AsGraph(gym.make("MEC-HetNet-Dynamic-v0", duration_s=5))
    before, after = Agent(), Agent()
    after.load_state_dict(before.state_dict())
    learn(after, env, episodes)
    agents = {"untrained": before, "trained": after}
    policies = {name: baselines.from_agent(agent.act, env) for name, agent in agents.items()}
    print(compare(policies | {"priced": "priced"}, env, instances=min(episodes, 10)))
