import nbemcc


def arcs(model, query):
    diagram = nbemcc.TwinNetwork(nbemcc.parse_model(model), query).diagram()
    assert {end for arc in diagram.arcs for end in (arc.tail, arc.head)} <= {node.name for node in diagram.nodes}
    return {f"{arc.tail} -> {arc.head}" for arc in diagram.arcs}


def test_worlds_share_the_exogenous_variables_and_what_no_intervention_reaches():
    assert arcs("Z -> X -> Y; Z -> Y; X <-> Y", "PN(X, Y)") == {
        *("U_Z -> Z", "Z -> X", "Z -> Y", "X -> Y", "U_X_Y -> X", "U_X_Y -> Y"),
        *("X=0 -> Y[X=0]", "Z -> Y[X=0]", "U_X_Y -> Y[X=0]"),
    }


def test_a_setting_that_cannot_reach_a_variable_does_not_copy_it():
    found = arcs("Z -> X -> Y", "P(Y[X=1, Z=0] = 1, Y[X=1] = 1)")
    assert found == {"X=1 -> Y[X=1]", "U_Y -> Y[X=1]", "U_Z -> Z"}


def test_a_nested_world_feeds_its_value_in():
    found = arcs("X -> M -> Y; X -> Y", "NDE(X, Y)")
    assert {"X=0 -> M[X=0]", "M[X=0] -> M=M[X=0]", "M=M[X=0] -> Y[X=1, M=M[X=0]]"} <= found


def test_it_shows_as_a_picture_and_as_text():
    model = nbemcc.parse_model('exogenous U: 0..1; "<b>" -> Y; "<b>" = U')
    bundle = nbemcc.TwinNetwork(model, 'ATE("<b>", Y)')._repr_mimebundle_()
    assert "<img" in bundle["text/html"] and "<b>" not in bundle["text/html"]
    assert '"<b>"=1 -> Y["<b>"=1]' in bundle["text/plain"]
