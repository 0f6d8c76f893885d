package audit

// The types of events. Receivers depend on these values: never rename one.
const (
	SignedIn       = "sign_in.succeeded"
	SignInFailed   = "sign_in.failed"
	SignedOut      = "session.signed_out"
	SessionRevoked = "session.revoked"
	DeviceMismatch = "session.device_mismatch"
	TokenReused    = "refresh_token.reused"

	UserCreated       = "user.created"
	UserDeleted       = "user.deleted"
	UserDisabled      = "user.disabled"
	UserEnabled       = "user.enabled"
	EmailVerified     = "email.verified"
	PasswordChanged   = "password.changed"
	PasswordReset     = "password.reset"
	CredentialsErased = "credentials.erased"
	IdentityLinked    = "identity.linked"

	PINSet               = "pin.set"
	PINRemoved           = "pin.removed"
	MFAEnabled           = "mfa.enabled"
	MFADisabled          = "mfa.disabled"
	RecoveryCodesRenewed = "mfa.recovery_codes_renewed"
	RecoveryCodeUsed     = "mfa.recovery_code_used"
	PersonalTokenCreated = "personal_token.created"
	PersonalTokenDeleted = "personal_token.deleted"

	OrganizationCreated = "organization.created"
	OrganizationUpdated = "organization.updated"
	OrganizationDeleted = "organization.deleted"
	InviteCreated       = "invite.created"
	InviteDeleted       = "invite.deleted"
	MemberJoined        = "member.joined"
	MemberRoleChanged   = "member.role_changed"
	MemberRemoved       = "member.removed"

	ImpersonationStarted = "impersonation.started"
	ImpersonationEnded   = "impersonation.ended"
	ImpersonationExpired = "impersonation.expired"
)
