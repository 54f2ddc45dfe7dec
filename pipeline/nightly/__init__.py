"""Running unattended: fetch each listed feed, revise it steadily, and publish only what can be trusted."""
