"""Pictures and text that show an action. Matplotlib loads with the first picture."""
