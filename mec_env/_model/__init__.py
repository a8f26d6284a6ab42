"""The problem itself: scenarios, instances and what an action costs. It knows no Gymnasium."""
