"""Classify Dynare's statements by their first word.

A line that begins with neither one of these nor a declared name is a native MATLAB statement.
"""

# A block runs from its keyword to `end;`.
BLOCKS = set(
    """
    model steady_state_model initval endval histval shocks mshocks heteroskedastic_shocks
    estimated_params estimated_params_init estimated_params_bounds estimated_params_remove
    observation_trends deterministic_trends optim_weights osr_params_bounds homotopy_setup
    conditional_forecast_paths svar_identification moment_calibration irf_calibration
    ramsey_constraints shock_groups init2shocks epilogue matched_moments matched_irfs
    matched_irfs_weights occbin_constraints filter_initial_state generate_irfs model_replace
    pac_target_info shock_paths perfect_foresight_controlled_paths verbatim
    """.split()
)

_DECLARATION_COMMANDS = set(
    """
    var varexo varexo_det parameters predetermined_variables trend_var log_trend_var change_type
    varobs model_local_variable
    """.split()
)

# These hold wherever they stand in the file. All other statements run in order.
DECLARATIONS = _DECLARATION_COMMANDS | {"model", "steady_state_model", "shock_groups"}

# These commands solve the model.
SOLVING = set(
    """
    stoch_simul estimation calib_smoother simul perfect_foresight_setup extended_path
    method_of_moments perfect_foresight_with_expectation_errors_setup
    """.split()
)

# These commands evaluate `steady_state_model`, which may set parameters.
STEADY = {"steady", "check", "resid"}

# These are refused wherever they stand. Each maps to the feature that the message names.
UNSUPPORTED = {
    "ramsey_model": "optimal policy",
    "ramsey_policy": "optimal policy",
    "discretionary_policy": "optimal policy",
    "occbin_constraints": "OccBin",
    "occbin_setup": "OccBin",
    "occbin_solver": "OccBin",
    "model_replace": "editing the model block",
    "model_remove": "editing the model block",
    "var_remove": "editing the model block",
    "pac_model": "semi-structural expectations",
    "var_expectation_model": "semi-structural expectations",
    "heterogeneity_dimension": "heterogeneous agents",
}

# These are refused before the first solving command, and skipped after it.
UNSUPPORTED_BEFORE_SOLVING = {
    "osr": "optimal policy",
    "sigma_e": "the covariance as a matrix; use a shocks block",
}

# A model with one of these can be solved, but cannot be taken to data.
UNSUPPORTED_WITH_DATA = {
    "observation_trends",
    "deterministic_trends",
    "heteroskedastic_shocks",
    "filter_initial_state",
}

# These are skipped, and may change Dynare's numbers. Each maps to what is done here.
_UNRESTRICTED = "the prior is that of estimated_params alone"
_FROM_THE_DATA = "a forecast starts from the data"
DIFFERENT = {
    "irf_calibration": _UNRESTRICTED,
    "moment_calibration": _UNRESTRICTED,
    "histval": _FROM_THE_DATA,
    "histval_file": _FROM_THE_DATA,
    "smoother2histval": _FROM_THE_DATA,
    "initval_file": "initial values are those of initval",
    "mshocks": "shocks have no paths",
    "set_time": "a period is a quarter, and the data give the dates",
    "unit_root_vars": "the steady state is checked, and unit roots are found",
    **dict.fromkeys(sorted(UNSUPPORTED_WITH_DATA), "the model cannot be taken to data"),
}

_OTHER_COMMANDS = set(
    """
    bvar_density bvar_forecast bvar_irf collect_latex_files compilation_setup conditional_forecast
    data dsample dynare_sensitivity dynasave dynatype evaluate_planner_objective external_function
    forecast histval_file identification initial_condition_decomposition initval_file
    load_params_and_steady_state markov_switching model_comparison model_diagnostics model_info
    model_options ms_compute_mdd ms_compute_probabilities ms_estimation ms_forecast ms_irf
    ms_simulation ms_variance_decomposition occbin_graph occbin_write_regimes osr_params
    perfect_foresight_solver perfect_foresight_with_expectation_errors_solver periods
    planner_objective plot_conditional_forecast plot_shock_decomposition posterior_function
    prior_function realtime_shock_decomposition rplot save_params_and_steady_state sbvar sensitivity
    set_time shock_decomposition smoother2histval squeeze_shock_decomposition svar
    trend_component_model unit_root_vars var_model varexobs write_latex_definitions
    write_latex_dynamic_model write_latex_original_model write_latex_parameter_table
    write_latex_prior_table write_latex_static_model write_latex_steady_state_model
    """.split()
)

# A command runs from its keyword to the next `;`.
COMMANDS = {
    *_DECLARATION_COMMANDS,
    *SOLVING,
    *STEADY,
    *(UNSUPPORTED.keys() - BLOCKS),
    *UNSUPPORTED_BEFORE_SOLVING,
    *_OTHER_COMMANDS,
}
