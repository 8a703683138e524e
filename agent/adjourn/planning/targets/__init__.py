"""The files with which Compose, systemd or Kubernetes runs a plan, or one owner's agent."""
