"""The files that bensonqc reads and writes."""
