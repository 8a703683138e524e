"""From a job to what each agent is given: its links, its bundle and its deployment files."""
