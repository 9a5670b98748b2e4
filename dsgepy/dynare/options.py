"""Sort the options of Dynare's commands, and the fields of `options_`, by their effect here.

An option is followed, or is known to change no result, or is named as a possible difference from
Dynare. So one that is misspelt, or is new in a later version of Dynare, gets a warning.
"""

from collections.abc import Collection

from dsgepy.dynare.omissions import Omissions
from dsgepy.dynare.statements import Statement, option_list

# These options of `estimation` are followed if they are set through `options_` too.
DATA_OPTIONS = set(
    """
    datafile first_obs last_obs nobs presample prefilter xls_sheet xls_range mode_file prior_trunc
    diffuse_filter
    """.split()
)
_ESTIMATION = DATA_OPTIONS | {"loglinear", "logdata", "dsge_var"}

# The options that are followed or refused, for each command or block that is read.
_FOLLOWED: dict[str, Collection[str]] = {
    "var": {"deflator", "log_deflator"},
    "trend_var": {"growth_factor", "log_growth_factor"},
    "log_trend_var": {"growth_factor", "log_growth_factor"},
    "model": {"linear"},
    "steady": {"nocheck", "homotopy_mode"},
    "check": {"nocheck", "homotopy_mode"},
    "resid": {"nocheck", "homotopy_mode"},
    "stoch_simul": {"loglinear"},
    "estimation": _ESTIMATION,
    "calib_smoother": _ESTIMATION,
    "data": _ESTIMATION | {"file"},
    "estimated_params": {"overwrite", "use_calibration"},
    "estimated_params_init": {"overwrite", "use_calibration"},
}

# For each of these options: the values at which Dynare does what is done here, and what that is.
_MOMENTS = "moments are theoretical and unfiltered"
_FILTER = "the filter has its own tolerances"
_OFF = ("0", "false")
_DIFFERENT: dict[str, tuple[Collection[str], str]] = {
    "order": (["1"], "the solution is of first order"),
    "hp_filter": (_OFF, _MOMENTS),
    "one_sided_hp_filter": (_OFF, _MOMENTS),
    "bandpass_filter": (_OFF, _MOMENTS),
    "periods": (_OFF, _MOMENTS),
    "lik_init": (["1", "3"], "the filter has a stationary start, or a diffuse one for unit roots"),
    "kalman_tol": ([], _FILTER),
    "diffuse_kalman_tol": ([], _FILTER),
    "riccati_tol": ([], _FILTER),
    "qz_criterium": ([], "a root is explosive above 1 + 1e-6"),
    "noconstant": (_OFF, "observables keep their steady states"),
    "relative_irf": (_OFF, "an impulse is one standard deviation"),
    "endogenous_prior": (_OFF, "the prior is that of estimated_params alone"),
    "partial_information": (_OFF, "agents observe everything"),
    "heteroskedastic_filter": (_OFF, "the shocks' variances are constant"),
    "parameter_set": (["calibration"], "the parameters are the model's, or a given posterior's"),
}

# What Dynare prints, draws and saves.
_OUTPUT = """
    ar bayesian_irf conditional_variance_decomposition conf_sig consider_all_endogenous
    consider_all_endogenous_and_auxiliary consider_only_observed console_mode
    contemporaneous_correlation debug dirname dr_display_tol filter_covariance filter_decomposition
    filter_step_ahead filtered_vars forecast forecasts geweke_interval graph graph_format irf
    irf_plot_threshold irf_shocks mh_conf_sig mode_check mode_check_neighbourhood_size
    mode_check_number_of_points mode_check_symmetric_plots moments_varendo name no_graph
    no_posterior_kernel_density nocorr nodecomposition nodiagnostic nodisplay nofunctions nograph
    nointeractive nomodelsummary nomoments non_zero noprint plot_priors posterior_graph
    posterior_nograph print raftery_lewis_diagnostics raftery_lewis_qrs selected_variables_only
    silent_optimizer smoothed_state_uncertainty smoother spectral_density spectraldensity
    taper_steps tex verbosity
"""
# How Dynare finds the mode and samples the posterior.
_SAMPLING = """
    additional_optimizer_steps analytic_derivation analytic_derivation_mode cova_compute huge_number
    load_mh_file load_results_after_load_mh mcmc_jumping_covariance mh_drop mh_init_scale
    mh_init_scale_factor mh_initialize_from_previous_mcmc mh_initialize_from_previous_mcmc_directory
    mh_initialize_from_previous_mcmc_prior mh_initialize_from_previous_mcmc_record mh_jscale
    mh_nblck mh_nblocks mh_posterior_mode_estimation mh_recover mh_replic mh_tune_guess
    mh_tune_jscale mode_compute optim optim_opt posterior_max_subsample_draws
    posterior_sampler_options posterior_sampling_method sub_draws
    use_penalized_objective_for_hessian
"""
# Dynare's other ways to the same numbers, and its checks of a file.
_METHODS = """
    aim_solver all_values_required balanced_growth_test_tol block bytecode cutoff
    differentiate_forward_vars dr dr_cycle_reduction_tol dr_logarithmic_reduction_maxiter
    dr_logarithmic_reduction_tol fast_kalman_filter gstep homotopy_force_continue homotopy_steps
    jacobian_flag k_order_solver kalman_algo keep_kalman_algo_if_singularity_is_detected lik_algo
    linear log lyapunov lyapunov_complex_threshold lyapunov_db lyapunov_doubling_tol
    lyapunov_fixed_point_tol lyapunov_fp lyapunov_srs markowitz maxit maxit_ maxnumberofbytes mfs
    no_init_estimation_check_first_obs no_static parallel_local_files qz_zero_threshold
    rescale_prediction_error_covariance schur_vec_tol slowc smoother_redux solve_algo solve_tolf
    solve_tolx static_mfs steady sylvester sylvester_fixed_point_tol tolf tolx use_dll
    use_univariate_filters_if_singularity_is_detected
"""
# These matter only together with an option or a command that is itself named or refused.
_DEPENDENT = """
    cpf_weights distribution_approximation drop dsge_varlag dynatol ep filter_algorithm
    filtered_theoretical_moments_grid harvey_scale_factor hp_ngrid nonlinear_filter_initialization
    number_of_particles particle_filter_options proposal_approximation pruning replic resampling
    resampling_method resampling_threshold rplottype simul simul_replic
"""
_NO_EFFECT = {*_OUTPUT.split(), *_SAMPLING.split(), *_METHODS.split(), *_DEPENDENT.split()}


def review_options(statement: Statement, omissions: Omissions) -> None:
    """Record those of a statement's options that are not followed."""
    followed = _FOLLOWED.get(statement.keyword, ())
    values = statement.options()
    for name, value in option_list(statement.options_text()):
        if value != values[name]:
            omissions.differences.append(f"{name[:40]}={value[:40]} (a later value is given too)")
        elif name not in followed:
            difference = review_option(name, value, omissions)
            if difference:
                omissions.differences.append(difference)


def review_option(name: str, value: str, omissions: Omissions) -> str:
    """Describe how an option that is not followed may change Dynare's numbers.

    If it cannot, it is recorded as unused, and "" is returned.
    """
    if name in _NO_EFFECT or name.isdigit():  # An old form is resid(1).
        omissions.add_unused("the options", [name])
        return ""
    if name not in _DIFFERENT:
        return f"the option {name[:60]} (it is not known here)"
    same_values, here = _DIFFERENT[name]
    if value in same_values:
        return ""
    if value:
        return f"{name}={' '.join(value[:30].split())} ({here})"
    return f"{name} ({here})"
