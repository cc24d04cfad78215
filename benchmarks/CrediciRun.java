// Times CREDICI on one problem, for peer_speed.py. Prints the seconds, then each run's PNS.
// Arguments: mode (plain, selected or iteration), model file, records file, runs, cause, effect,
// and for a selector its parents and its table.

import ch.idsia.credici.IO;
import ch.idsia.credici.inference.CausalMultiVE;
import ch.idsia.credici.learning.WeightedCausalEM;
import ch.idsia.credici.model.StructuralCausalModel;
import ch.idsia.credici.model.builder.EMCredalBuilder;
import ch.idsia.credici.utility.apps.SelectionBias;
import gnu.trove.map.TIntIntMap;
import gnu.trove.map.hash.TIntIntHashMap;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

public class CrediciRun {
    private static final int MAX_ITERATIONS = 500;

    public static void main(String[] args) throws Exception {
        StructuralCausalModel model = (StructuralCausalModel) IO.readUAI(args[1]);
        TIntIntMap[] data = Files.lines(Path.of(args[2])).map(CrediciRun::parse).toArray(TIntIntMap[]::new);
        int runs = Integer.parseInt(args[3]);
        long began = System.nanoTime();
        double[] values = {};
        if (args[0].equals("iteration")) {
            new WeightedCausalEM(model).setTrainableVars(model.getExogenousVars()).run(Arrays.asList(data), 1);
        } else {
            List<StructuralCausalModel> fitted = args[0].equals("selected")
                ? SelectionBias.runEM(
                    SelectionBias.addSelector(model, numbers(args[6]), numbers(args[7])),
                    model.getVariables().length, data, MAX_ITERATIONS, runs)
                : EMCredalBuilder.of(model, data).setNumTrajectories(runs).setWeightedEM(true)
                    .setMaxEMIter(MAX_ITERATIONS).build().getSelectedPoints();
            values = new CausalMultiVE(fitted).getIndividualPNS(Integer.parseInt(args[4]), Integer.parseInt(args[5]), 1, 0);
        }
        System.out.println("\n" + (System.nanoTime() - began) / 1e9 + " " + Arrays.toString(values).replaceAll("[\\[\\],]", ""));
    }

    private static int[] numbers(String text) {
        return Arrays.stream(text.split(",")).mapToInt(Integer::parseInt).toArray();
    }

    // A line lists variable=state for each observed variable.
    private static TIntIntMap parse(String line) {
        TIntIntMap states = new TIntIntHashMap();
        for (String cell : line.split(" ")) {
            String[] parts = cell.split("=");
            states.put(Integer.parseInt(parts[0]), Integer.parseInt(parts[1]));
        }
        return states;
    }
}
