"""The warnings that several formats share, for Sources.tally."""

UNUSED = "these carry stiffness in the solver but are not used here: {}."
LOOSE = (
    "connectors that do not join two shells of the deck as a spot are left out: {}. "
    "`compliant inspect --json` names them."
)
UNKNOWN = "these are not known to the reader and are passed over: {}. Check their spelling."
NOT_APPLIED = "these change the mesh in the solver but are not applied here: {}."
SETS_NOT_READ = "sets that are defined by a rule or by other sets cannot be chosen: {}."
OFFSETS = "shell offsets are not used, so the nodes count as the mid-surface of {}."
PLAIN = "these differ in bending from a plain sheet, but are read as one: {}."
ADDED_MASS = "non-structural mass adds no weight here: {}."
COMPOSITES = "composite layups are not used; only the total thickness is kept for {}. Give them a material."
NO_MATERIAL = "no isotropic elastic material is found for {}. Give them a material in the case."
NO_SECTION = "no usable property or section is found for {}. Give their thickness and material."
