"""The case as geometry: parts, points, stations and measures, with named inputs. Nothing here is random."""
