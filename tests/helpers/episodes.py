"""Short episodes, and policies played on them by hand."""

SHORT = {"duration_s": 3}


def played(env, predict, seed):
    seen, info = env.reset(seed=seed)
    while not info:
        seen, *_, info = env.step(predict(seen))
    return info["mean_overhead"]
