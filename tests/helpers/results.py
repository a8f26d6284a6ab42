"""Reading results, and interrupting a comparison."""

import baselines


def overheads(results):
    return {name: columns["overhead"].tolist() for name, columns in results.policies.items()}


class Interruptible:
    calls, stop_at = 0, None

    def __init__(self, name):
        self.name = name

    def decide(self, instance):
        Interruptible.calls += 1
        if Interruptible.calls == Interruptible.stop_at:
            raise KeyboardInterrupt
        return baselines.make(self.name).decide(instance)
