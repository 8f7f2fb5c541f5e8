"""From a scenario's file, the command line or Python keywords to a `Study` and its `Options`."""
