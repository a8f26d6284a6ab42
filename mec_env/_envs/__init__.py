"""The Gymnasium environments. One environment is a batch of one, so all share their kernels."""
