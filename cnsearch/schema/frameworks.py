"""The tables that frameworks and migration tools keep for themselves, by their documented names.

Only names that no application would choose are here. Laravel's `sessions`, `cache`, `jobs` and
`migrations` are told by their columns, in `bookkeeping.py`.
"""

_NAMES = {
    "migrations": """
        django_migrations south_migrationhistory schema_migrations ar_internal_metadata
        data_migrations alembic_version* flyway_schema_history schema_version _prisma_migrations
        databasechangelog* __efmigrationshistory __migrationhistory knex_migrations*
        kysely_migration* sequelizemeta typeorm_metadata mikro_orm_migrations phinxlog
        doctrine_migration_versions migration_versions goose_db_version gorp_migrations
        atlas_schema_revisions __diesel_schema_migrations __drizzle_migrations _sqlx_migrations
        seaql_migrations _yoyo_* android_metadata room_master_table _dlt_*
    """,
    "sessions": """
        django_session spring_session* ci_sessions password_resets password_reset_tokens
        personal_access_tokens authtoken_token knox_authtoken token_blacklist_* oauth_access_*
        oauth_refresh_tokens oauth_auth_codes oauth2_provider_accesstoken oauth2_provider_grant
        oauth2_provider_refreshtoken social_auth_association social_auth_code social_auth_nonce
        social_auth_partial socialaccount_socialtoken aspnetusertokens aspnetuserlogins
    """,
    "permissions": """
        auth_permission auth_group_permissions auth_user_user_permissions model_has_permissions
        role_has_permissions guardian_userobjectpermission guardian_groupobjectpermission
        casbin_rule aspnetroleclaims aspnetuserclaims ir_model_access ir_rule acl_object_identity
    """,
    "content types": "django_content_type ir_model ir_model_data ir_model_fields",
    "a cache": """
        django_cache* cache_locks solid_cache_entries thumbnail_kvstore easy_thumbnails_*
        pg_search_documents watson_searchentry wagtailsearch_indexentry friendly_id_slugs
        active_storage_variant_records
    """,
    "a change log": """
        django_admin_log reversion_revision reversion_version auditlog_logentry easyaudit_*
        version_associations telescope_entries* revinfo jv_commit* jv_snapshot mail_tracking_value
    """,
    "a job queue": """
        failed_jobs job_batches delayed_jobs good_jobs solid_queue_* que_jobs oban_jobs
        django_celery_* celery_taskmeta celery_tasksetmeta django_q_* qrtz_* batch_job_*
        batch_step_execution* messenger_messages shedlock
    """,
}
"""By what they hold, in lower case. A star stands for any ending."""
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}
_BEGINNINGS = tuple(name.removesuffix("*") for name in _KINDS if name.endswith("*"))


def framework_table(name: str) -> str | None:
    """What the table of that name holds, if it is a framework's.

    >>> [framework_table(name) for name in ("__EFMigrationsHistory", "qrtz_locks", "migrations")]
    ['migrations', 'a job queue', None]
    """
    name = name.lower()
    return _KINDS.get(next((f"{each}*" for each in _BEGINNINGS if name.startswith(each)), name))
