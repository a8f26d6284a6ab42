"""`python -m baselines` is the command `mec-hetnet`."""

from baselines._cli import main

if __name__ == "__main__":
    main()
