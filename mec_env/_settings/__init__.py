"""Every setting, declared once. Checks, warnings, scenario files and the manual follow."""
