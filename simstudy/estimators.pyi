from estimators import *  # noqa: F403
