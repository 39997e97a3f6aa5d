namespace Waldo

/// What is to be measured, and how. A simulator here takes all of the space's axes, in order.
[<NoEquality; NoComparison>]
type Experiment =
    internal
        {
            Space: Space
            Simulator: Simulator
            Derived: Derived list
            Rows: Simulations option
            Summaries: Features option
            /// A null hypothesis on which half of the budget is spent.
            Null: (string * float) option
            Allowed: string list
            Control: Control
        }

    /// The parameters.
    override this.ToString() : string = $"experiment on {this.Space}"

/// All that the simulations of one experiment have found, as plain data.
[<NoEquality; NoComparison>]
type internal Finding =
    {
        Space: Space
        /// The data, followed by any conditions.
        Observed: float[]
        /// Every row, failed ones too: the user's, and then those that were simulated for this.
        Rows: Simulations
        Spent: int
        /// The numbers that describe the observation, with their titles.
        Titles: string[]
        Numbers: float[]
        Fitted: LocalFit
        /// Positions all over the region.
        Points: float[][]
        /// How many times shorter the intervals might be if the model had no errors. It is 1 unless that shows clearly.
        Gain: float
        /// How far the best fit still moved, in its errors, if the rounds ended before they had settled. Otherwise 0.
        Stride: float
        Warnings: Warning list
    }
