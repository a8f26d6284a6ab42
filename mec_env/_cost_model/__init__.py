"""The paper's section 2: what a choice of links costs. Everything is priced here."""
