"""Dynare's statements by their first word. A line that begins with any other, bar a declared name, is MATLAB."""

DECLARATIONS = set(
    """var varexo varexo_det parameters predetermined_variables trend_var log_trend_var change_type varobs
    model_local_variable""".split()
)

# These run to `end;`.
BLOCKS = set(
    """model steady_state_model initval endval histval shocks mshocks heteroskedastic_shocks estimated_params
    estimated_params_init estimated_params_bounds estimated_params_remove observation_trends deterministic_trends
    optim_weights osr_params_bounds homotopy_setup conditional_forecast_paths svar_identification moment_calibration
    irf_calibration ramsey_constraints shock_groups init2shocks epilogue matched_moments matched_irfs
    matched_irfs_weights occbin_constraints filter_initial_state generate_irfs model_replace pac_target_info
    shock_paths perfect_foresight_controlled_paths verbatim""".split()
)

# The first of these fixes the calibration.
SOLVING = set(
    """stoch_simul estimation calib_smoother simul perfect_foresight_setup extended_path method_of_moments
    perfect_foresight_with_expectation_errors_setup""".split()
)
STEADY = {"steady", "check", "resid"}

_POLICY, _EDITING = "optimal policy", "editing the model block"
UNSUPPORTED = {
    **dict.fromkeys(["ramsey_model", "ramsey_policy", "discretionary_policy"], _POLICY),
    **dict.fromkeys(["occbin_constraints", "occbin_setup", "occbin_solver"], "OccBin"),
    **dict.fromkeys(["model_replace", "model_remove", "var_remove"], _EDITING),
    **dict.fromkeys(["pac_model", "var_expectation_model"], "semi-structural expectations"),
    "heterogeneity_dimension": "heterogeneous agents",
}
UNSUPPORTED_BEFORE_SOLVING = {"osr": _POLICY, "sigma_e": "the covariance as a matrix; use a shocks block"}
UNSUPPORTED_WITH_DATA = {"observation_trends", "deterministic_trends", "heteroskedastic_shocks", "filter_initial_state"}

# These run to `;`.
COMMANDS = {
    *DECLARATIONS,
    *SOLVING,
    *STEADY,
    *(UNSUPPORTED.keys() - BLOCKS),
    *UNSUPPORTED_BEFORE_SOLVING,
    *"""bvar_density bvar_forecast bvar_irf collect_latex_files compilation_setup conditional_forecast data dsample
    dynare_sensitivity dynasave dynatype evaluate_planner_objective external_function forecast histval_file
    identification initial_condition_decomposition initval_file load_params_and_steady_state markov_switching
    model_comparison model_diagnostics model_info model_options ms_compute_mdd ms_compute_probabilities ms_estimation
    ms_forecast ms_irf ms_simulation ms_variance_decomposition occbin_graph occbin_write_regimes osr_params
    perfect_foresight_solver perfect_foresight_with_expectation_errors_solver periods planner_objective
    plot_conditional_forecast plot_shock_decomposition posterior_function prior_function realtime_shock_decomposition
    rplot save_params_and_steady_state sbvar sensitivity set_time shock_decomposition smoother2histval
    squeeze_shock_decomposition svar trend_component_model unit_root_vars var_model varexobs write_latex_definitions
    write_latex_dynamic_model write_latex_original_model write_latex_parameter_table write_latex_prior_table
    write_latex_static_model write_latex_steady_state_model""".split(),
}
