"""The door through which `baselines` reaches what is private here. It is not for users.

Its modules only list names. To offer another, add it to the list.
"""
