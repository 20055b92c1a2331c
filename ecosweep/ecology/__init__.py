"""The ecology that models share: webs, equilibria, end states and kinds of stability."""
