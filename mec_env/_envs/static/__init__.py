"""The paper's problem as environments: everyone at once, or user by user."""
