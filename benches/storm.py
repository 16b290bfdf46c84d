"""Prints the value of one property of a PRISM file, by Storm at its defaults: storm.py FILE PROPERTY."""
import sys

import stormpy

program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
wanted = stormpy.parse_properties(sys.argv[2], program)
chain = stormpy.build_model(program, properties=wanted)
print(stormpy.model_checking(chain, wanted[0], only_initial_states=True).get_value(chain.initial_states[0]))
