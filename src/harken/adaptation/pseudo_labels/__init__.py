"""Making transcripts for recordings that have none."""
